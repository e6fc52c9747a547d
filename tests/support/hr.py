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
    """Without hide, masks and only_if it names no column, which leaves the table open."""
    database, name = table.split(".")
    body = {"table_name": name, "authorized": given}
    if hide or masks or only_if:
        body["columns"] = [
            {
                "column_name": column,
                "authorized": column not in hide,
                "data_mask_type": (masks or {}).get(column),
                "dependent_columns": [
                    {"column_identity": on, "values": values} for on, values in (only_if or {}).get(column, {}).items()
                ],
            }
            for column in types or TABLES[table]
        ]
    if rows:
        groups = [
            {"type": "AND", "is_group": False, "filters": [{"column_name": c, "in_items": v}]} for c, v in rows.items()
        ]
        body["row_filter"] = {"type": "AND", "filter_groups": groups}
    return [{"database_name": database, "tables": [body]}]
