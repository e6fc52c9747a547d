"""What a query on one table returns, which the settings decide as much as the restrictions."""

from fnmatch import fnmatchcase

from .queries import filters, records_of, sees
from .settings import (
    CHECK_QUERIES,
    CONVERTERS,
    ENFORCE_ROWS,
    ENFORCE_TABLES,
    FACTORY,
    RESTRICTIONS,
    ROW_FILTER,
    TRANSFORMERS,
    in_force,
    is_on,
)


class QueryFailed(Exception):
    """A query that Kylin answers with the status 200 and isException."""


def unknown_column(column):
    return QueryFailed(f"Column '{column}' not found in any table")


class Querier:
    """One user in one project."""

    def __init__(self, kylin, project, user):
        self.kylin = kylin
        self.project = project
        self.stored = sees(kylin, project, user)
        self.records = records_of(project, user.sids)
        self.user = user
        self.may_query = self.stored["data_query"] and not user.disabled  # for someone who must log in first
        self.is_restricted = not self.stored["admin"] and is_on(kylin, project, RESTRICTIONS)

    def refuse_if_disabled(self):
        """Fail the query of a disabled user's open session, if CheckQueries is there. Kylin itself never looks."""
        transformers = in_force(self.kylin, self.project, TRANSFORMERS).split(",")
        if self.user.disabled and CHECK_QUERIES in transformers:
            raise QueryFailed("This account is disabled.")

    def schema(self):
        """Return the tables and columns that exist for this user. A project can't override the factory."""
        is_checked = self.is_restricted and self.kylin.settings.get(FACTORY) == ENFORCE_TABLES
        schema = {}
        for table, columns in self.project.tables.items():
            if not is_checked:
                schema[table] = list(columns)
            elif table in self.stored["tables"]:
                schema[table] = [name for name in columns if f"{table}.{name}" in self.stored["columns"]]
        return schema

    def masks(self, table):
        """Return the mask of each masked column of the table."""
        if not self.is_restricted:
            return {}
        masks = {}
        for line in self.stored["masks"]:
            identity, mask = line.rsplit(" ", 1)
            its_table, _dot, column = identity.rpartition(".")
            if its_table == table:
                masks[column] = mask
        return masks

    def only_if(self, table):
        """Return, for each column, the values that each other column must have."""
        if not self.is_restricted:
            return {}
        rules = {}
        for rule in self.stored["dependent"]:
            identity, rests_on, value = rule.split(" ", 2)
            its_table, _dot, column = identity.rpartition(".")
            if its_table == table:
                rules.setdefault(column, {}).setdefault(rests_on, set()).add(value)
        return rules

    def passing(self, table, rows, naming="plain", is_pushed_down=False):
        """Return the rows that pass the user's row filters, or fail the query.

        `naming` says how the query names the table: "plain", "other case" or "unusual".
        """
        understood = self._understood_namings(is_pushed_down)
        if self.stored["admin"] or self.kylin.settings[RESTRICTIONS] != "true" or naming not in understood:
            return rows
        if self.stored["where"] is None:
            raise QueryFailed("java.lang.NullPointerException")
        alternatives = filters(self.project.tables, self.records).get(table)
        if not alternatives:
            return rows
        if naming == "unusual":
            raise QueryFailed(f"Your row filters can't be applied to this query: it names {table} in an unusual way.")
        if hidden := filtered_columns(alternatives).difference(self.schema()[table]):
            raise unknown_column(min(hidden))
        return [row for row in rows if any(passes(row, limits) for limits in alternatives)]

    def _understood_namings(self, is_pushed_down):
        """Return the ways to name a table in which the server notices it. Kylin's own row filter knows only one."""
        transformers = in_force(self.kylin, self.project, TRANSFORMERS).split(",")
        classes = in_force(self.kylin, self.project, CONVERTERS).split(",") if is_pushed_down else transformers
        if ENFORCE_ROWS not in classes and ROW_FILTER not in classes:
            return set()
        if CHECK_QUERIES in transformers:
            return {"plain", "other case", "unusual"}
        if ENFORCE_ROWS in classes:
            return {"plain", "other case"}
        return {"plain"}


def filtered_columns(alternatives):
    """Return the columns that the row filters of these Limits name."""
    columns = set()
    for limits in alternatives:
        for group in limits.groups:
            columns.update(column.upper() for column in group.filters)
    return columns


def passes(row, limits):
    """Tell whether the row passes the row filter of one entry."""
    join = {"AND": all, "OR": any}

    def holds(column, values, patterns):
        value = str(row[column.upper()])
        return value in values or any(fnmatchcase(value, pattern.replace("%", "*")) for pattern in patterns)

    def passes_group(group):
        results = (holds(column, values, patterns) for column, (values, patterns) in group.filters.items())
        return join[group.joined_by](results)

    return join[limits.joined_by](passes_group(group) for group in limits.groups)
