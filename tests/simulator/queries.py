"""What Kylin decides for a user's queries, from the records of the user and of all their groups."""

from .records import dependencies, gives_column, gives_table, limited_tables, nested


def records_of(project, sids):
    return [project.records[sid] for sid in sids if sid in project.records]


def sees(kylin, project, user):
    """Return what the stored entries give a user, whether or not the server's settings enforce it."""
    data_query = kylin.data_query(project, user) or (user.is_admin and user.admin_data_query)
    if kylin.administers(project, ("user", user.name)):
        return {"admin": True, "data_query": data_query}
    return {"admin": False, "data_query": data_query, **given_by(project.tables, records_of(project, user.sids))}


def given_by(catalogue, records):
    """Return what these records give together. The catalogue has the project's tables, with their columns' types."""
    existing = []
    for table in sorted(catalogue):
        existing += [f"{table}.{column}" for column in sorted(catalogue[table])]
    masks = combined_masks(records)
    where = conditions(catalogue, records)
    return {
        "tables": [table for table in sorted(catalogue) if any(gives_table(record, table) for record in records)],
        "columns": [column for column in existing if any(gives_column(record, column) for record in records)],
        "broken": where is None or bool(nested(records)),
        "filtered": sorted(where or ()),
        "where": where,
        "masks": [f"{column} {masks[column]}" for column in existing if column in masks],
        "dependent": dependency_lines(records, existing),
    }


def combined_masks(records):
    """Return the mask of each DB.TABLE.COLUMN that any record masks. DEFAULT wins over AS_NULL."""
    masks = {}
    for table, limits in limited_tables(records):
        for column, mask in (limits.masks or {}).items():
            if masks.get(f"{table}.{column}") != "DEFAULT":
                masks[f"{table}.{column}"] = mask
    return masks


def dependency_lines(records, existing_columns):
    """Return a line for each value of each only_if: the column, the column that it rests on, and the value."""
    if nested(records):
        return []
    lines = set()
    for column, rests_on, values in dependencies(records):
        if column in existing_columns:
            lines.update(f"{column} {rests_on} {value}" for value in values)
    return sorted(lines)


def filters(catalogue, records):
    """Return, for each table whose rows are filtered, the Limits of which a row must pass one."""
    if None in records:
        return {}
    filtered = {}
    for table in catalogue:
        alternatives = [record[table] for record in records if table in record]
        if alternatives and all(limits and limits.groups for limits in alternatives):
            filtered[table] = alternatives
    return filtered


def conditions(catalogue, records):
    """Return the SQL for each filtered table, or None if Kylin throws, as it does for a column that is gone."""
    where = {}
    try:
        for table, alternatives in filters(catalogue, records).items():
            where[table] = " OR ".join(condition(catalogue[table], limits) for limits in alternatives)
    except KeyError:
        return None
    return where


def condition(types, limits):
    """Return the SQL of one entry's row filter."""
    groups = []
    for group in limits.groups:
        parts = []
        for column, (values, patterns) in sorted(group.filters.items()):
            if values or patterns:
                parts.append(column_condition(types, column, values, patterns))
        groups.append(joined(group.joined_by, parts))
    return joined(limits.joined_by, groups)


def column_condition(types, column, values, patterns):
    datatype = types[column.upper()]
    parts = []
    if values:
        listed = ", ".join(literal(datatype, value) for value in sorted(values))
        parts.append(f"{column} in ({listed})")
    for pattern in sorted(patterns):
        parts.append(f"{column} like {literal(datatype, pattern)}")
    return joined("OR", parts)


def literal(datatype, value):
    if datatype.startswith(("varchar", "char", "string")):
        return "'" + value.replace("'", "''") + "'"
    return value


def joined(operator, parts):
    return "(" + f" {operator} ".join(parts) + ")"
