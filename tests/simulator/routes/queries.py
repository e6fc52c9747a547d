"""The few shapes of query that the recordings hold, answered from a table's sample rows. This is no SQL engine."""

import re

from ..enforcement import Querier, QueryFailed, unknown_column
from ..refusals import Refusal, no_rights
from ..settings import PUSHDOWN, is_on
from .base import required, route

NAME = r'(?:\w+|"(?:[^"]|"")+")'
SHAPE = re.compile(
    rf"select (?:(?P<count>count)\((?P<distinct>distinct )?)?(?P<column>\*|{NAME})\)? "
    rf"from (?P<explicit>\(table )?(?P<database>{NAME})\.(?P<table>{NAME})(?(explicit)\))(?P<hint> /\*\+ x \*/)?"
    r"(?P<alias> e)?(?P<nothing> where 1 = 0)?(?: order by ID)?"
)


def querier_for(kylin, login, project):
    """Return the login as a Querier in the project, or refuse it if it lacks data_query."""
    querier = Querier(kylin, kylin.project(project), login)
    if not querier.stored["data_query"]:
        raise no_rights()
    return querier


def unquoted(name):
    return name[1:-1].replace('""', '"') if name.startswith('"') else name.upper()


class Query:
    """One user's query, parsed and checked against the tables and columns that exist for that user."""

    def __init__(self, querier, sql):
        querier.refuse_if_disabled()
        self.querier = querier
        self.shape = SHAPE.fullmatch(sql)
        if not self.shape:
            raise QueryFailed(f"Failed to parse invalid SQL: {sql}")
        database, table, column = (unquoted(self.shape[part]) for part in ("database", "table", "column"))
        self.table = f"{database}.{table}".upper()
        schema = querier.schema()
        if self.shape["explicit"] or self.shape["hint"]:
            self.naming = "unusual"
        elif self.shape["alias"] and f"{database}.{table}" != self.table:
            self.naming = "other case"
        else:
            self.naming = "plain"
        if not any(name.startswith(f"{database.upper()}.") for name in schema):
            raise QueryFailed(f"Object '{database}' not found")
        if self.table not in schema:
            raise QueryFailed(f"Object '{table}' not found within '{database.upper()}'")
        self.column = None if column == "*" else column.upper()
        if self.column is not None and self.column not in schema[self.table]:
            raise unknown_column(column)
        self.columns = [self.column] if self.column else schema[self.table]

    def answer(self, asks_for_pushdown):
        kylin = self.querier.kylin
        project = self.querier.project
        is_pushed_down = asks_for_pushdown or bool(self.why_unanswered())
        if is_pushed_down and not is_on(kylin, project, PUSHDOWN):
            refusal = "You should turn on pushdown button if you want to pushdown."
            raise QueryFailed(refusal if asks_for_pushdown else self.why_unanswered())
        if is_pushed_down:
            self.check_for_pushdown()
        rows = [] if self.shape["nothing"] else project.rows.get(self.table, [])
        rows = self.querier.passing(self.table, rows, self.naming, is_pushed_down)
        masks = {} if asks_for_pushdown else self.querier.masks(self.table)
        if self.shape["count"]:
            results = [[self.masked(self.count(rows), masks.get(self.column), "bigint")]]
        else:
            results = [self.result_row(row, masks) for row in rows]
        return {"isException": False, "results": results, "pushDown": is_pushed_down}

    def result_row(self, row, masks):
        types = self.querier.project.tables[self.table]
        return [self.masked(self.cell(row, column), masks.get(column), types[column]) for column in self.columns]

    def why_unanswered(self):
        """Return Kylin's reason why only pushdown can answer the query, or None if Kylin itself can."""
        source = self.querier.project.answered_by.get(self.table)
        if self.shape["nothing"] or source == "snapshot":
            return None
        if source is None:
            return "No model found for OlapContext"
        lacks_measure = self.shape["count"] and self.column and not self.shape["distinct"]
        return "No realization found for OlapContext" if lacks_measure else None

    def check_for_pushdown(self):
        """Fail the query for a table or a column that the user lacks. Pushdown checks that without the enforcer too."""
        if not self.querier.is_restricted:
            return
        stored = self.querier.stored
        if self.table not in stored["tables"]:
            raise QueryFailed(f"Query failed, access {self.table} denied")
        if self.column and f"{self.table}.{self.column}" not in stored["columns"]:
            raise QueryFailed(f"Query failed, access {self.table}.{self.column} denied")

    def count(self, rows):
        if not self.column:
            return len(rows)
        values = [row[self.column] for row in rows if row[self.column] is not None]
        return len(set(values) if self.shape["distinct"] else values)

    def cell(self, row, column):
        """Return a cell. One with only_if is null unless the query also selects the column that it rests on."""
        for rests_on, values in self.querier.only_if(self.table).get(column, {}).items():
            table, _dot, other = rests_on.rpartition(".")
            if table != self.table or other not in self.columns or str(row[other]) not in values:
                return None
        return row[column]

    @staticmethod
    def masked(value, mask, datatype):
        if mask == "DEFAULT" and "char" in datatype:
            return "****"
        if mask == "DEFAULT":
            return "1970-01-01" if datatype == "date" else "0"
        return None if mask or value is None else str(value)


def failed(error, sql):
    message = f'{error}\nwhile executing SQL: "{sql}"'
    return {"isException": True, "exceptionMessage": message, "results": None, "pushDown": False}


@route("POST", "query")
def query(kylin, login, request):
    body = request.body
    querier = querier_for(kylin, login, body["project"])
    try:
        kylin.require_storable(querier.project, login.sids)
        answer = Query(querier, body["sql"]).answer(bool(body.get("forcedToPushDown")))
    except (QueryFailed, Refusal) as error:
        answer = failed(error, body["sql"])
    querier.project.remember_query(login.name, body["sql"], answer["isException"])
    return answer


@route("POST", "query/prestate")
def prepare(kylin, login, request):
    querier = querier_for(kylin, login, request.body["project"])
    try:
        Query(querier, request.body["sql"])
    except QueryFailed as error:
        return failed(error, request.body["sql"])
    return {"isException": False, "results": [], "pushDown": False}


@route("GET", "query/tables_and_columns")
def tables_and_columns(kylin, login, request):
    schema = querier_for(kylin, login, required(request, "project")).schema()
    rows = []
    for identity, names in schema.items():
        database, _dot, table = identity.partition(".")
        columns = [{"column_NAME": name} for name in names]
        rows.append({"table_SCHEM": database, "table_NAME": table, "columns": columns})
    return rows
