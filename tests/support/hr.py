"""A project with a few tables, and requests that restrict them as Kylin's web page would."""

EMP = {
    "ID": "integer",
    "NAME": "varchar(100)",
    "REGION": "varchar(10)",
    "GRADE": "varchar(2)",
    "SALARY": "decimal(10,2)",
    "BONUS": "double",
    "SSN": "varchar(11)",
    "HIRED": "date",
    "ACTIVE": "boolean",
}
TABLES = {
    "HR.EMP": EMP,
    "HR.DEPT": {"ID": "integer", "TITLE": "varchar(50)"},
    "SALES.ORDERS": {"ID": "bigint", "REGION": "varchar(10)"},
    "SALES.REFUNDS": {"ID": "bigint", "REGION": "varchar(10)"},
}
EU = [{"column": "REGION", "in": ["EU"]}]


def add_hr(kylin):
    kylin.add_project("hr").tables.update({name: dict(columns) for name, columns in TABLES.items()})


def merge(table="HR.EMP", given=True, hide=(), masks=None, rows=None, only_if=None, types=None):
    """Return the body of a request that restricts one table. `types` has the columns of a table outside TABLES.

    Without hide, masks and only_if the request names no column, which leaves the table open.
    """
    database, name = table.split(".")
    body = {"table_name": name, "authorized": given}
    if hide or masks or only_if:
        body["columns"] = [_column(column, hide, masks or {}, only_if or {}) for column in types or TABLES[table]]
    if rows:
        groups = [_filter_group(column, values) for column, values in rows.items()]
        body["row_filter"] = {"type": "AND", "filter_groups": groups}
    return [{"database_name": database, "tables": [body]}]


def _column(name, hide, masks, only_if):
    rules = only_if.get(name, {})
    return {
        "column_name": name,
        "authorized": name not in hide,
        "data_mask_type": masks.get(name),
        "dependent_columns": [{"column_identity": rests_on, "values": values} for rests_on, values in rules.items()],
    }


def _filter_group(column, values):
    return {"type": "AND", "is_group": False, "filters": [{"column_name": column, "in_items": values}]}
