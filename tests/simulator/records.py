"""How Kylin stores an entry's restrictions, and merges a request into them.

A record is None (unrestricted), or maps each table that it gives to its Limits, or to None for all of it.
An entry without a record gives nothing.
"""

from __future__ import annotations

import copy
from dataclasses import dataclass, field

from .refusals import Refusal, invalid

LIMIT = 100  # of the filters of a table, and of the values of a filter
MASKABLE = "string varchar char int integer bigint smallint tinyint double float real decimal date timestamp datetime"


@dataclass
class Limits:
    """The restrictions of one table in one record."""

    columns: set = None  # None is an open table
    masks: dict = None  # None until a request names columns, and that keeps a table open
    depends: dict = None  # column: [(DB.TABLE.COLUMN, values)]
    joined_by: str = "AND"
    groups: list = field(default_factory=list)  # of Group


@dataclass
class Group:
    """A group of row filters. Kylin keeps a filter that is in no group as a group of one, with `is_group` false."""

    is_group: bool
    joined_by: str
    filters: dict  # column as typed: (values, patterns)


def gives_table(record, table):
    return record is None or table in record


def gives_column(record, identity):
    """Tell whether the record gives the column, which is named as DB.TABLE.COLUMN."""
    table, _dot, column = identity.upper().rpartition(".")
    if record is None:
        return True
    if table not in record:
        return False
    limits = record[table]
    return limits is None or limits.columns is None or column in limits.columns


def limited_tables(records):
    """Yield the table and the Limits for each table that one of the records restricts."""
    for record in records:
        for table, limits in (record or {}).items():
            if limits is not None:
                yield table, limits


def dependencies(records):
    """Return (column, the column that it rests on, values) for each only_if, with the columns' full names."""
    found = []
    for table, limits in limited_tables(records):
        for column, rules in (limits.depends or {}).items():
            found += [(f"{table}.{column}", rests_on, values) for rests_on, values in rules]
    return found


def nested(records):
    """Return the columns that have an only_if, and on which another only_if rests."""
    found = dependencies(records)
    dependent = {column for column, rests_on, values in found}
    depended_on = {rests_on for column, rests_on, values in found}
    return dependent & depended_on


def check_dependencies(records):
    if columns := nested(records):
        raise invalid(f'Can\'t set association rules on the column "{min(columns)}".')
    for _column, rests_on, _values in dependencies(records):
        if not any(gives_column(record, rests_on) for record in records):
            raise invalid(f'The current user or user group doesn\'t have access to the column "{rests_on}".')


def merged(catalogue, record, body):
    """Return the record with a request merged into it. The old one isn't touched, so a refusal changes nothing."""
    tables = named_tables(body)
    for name, table in tables.items():
        if name in catalogue:
            check_filter(catalogue[name], table)
    for name, table in tables.items():
        check_names(catalogue, name, table)
    record = dict.fromkeys(catalogue) if record is None else copy.deepcopy(record)
    for name, table in tables.items():
        if not table.get("authorized"):
            record.pop(name, None)
            continue
        limits = record.get(name) or Limits(set(catalogue[name]))
        record[name] = limits
        if table.get("columns") is not None:
            set_columns(catalogue[name], limits, table["columns"])
        if table.get("row_filter") is not None:
            set_filter(limits, table["row_filter"])
    record = slimmed(catalogue, record)
    check_dependencies([record])
    return record


def named_tables(body):
    """Return the request's tables by DB.TABLE, and refuse a name that is empty or repeated."""
    tables = {}
    databases = set()
    for database in body:
        prefix = (database.get("database_name") or "").upper()
        if prefix in databases:
            raise invalid(f"Database [{prefix}] is duplicated in API requests.")
        if not prefix or not database.get("tables"):
            raise Refusal("KE-010000005", "The database's name and tables shouldn't be empty.")
        databases.add(prefix)
        for table in database["tables"]:
            name = f"{prefix}.{(table.get('table_name') or '').upper()}"
            columns = [column.get("column_name") for column in table.get("columns") or []]
            if not all([table.get("table_name"), *columns]):
                raise Refusal("KE-010000005", "A name shouldn't be empty.")
            if name in tables or len(set(columns)) < len(columns):
                raise invalid(f"Table [{name}], or one of its columns, is duplicated in API requests.")
            tables[name] = table
    return tables


def check_filter(types, table):
    groups = (table.get("row_filter") or {}).get("filter_groups") or []
    filters = []
    for group in groups:
        filters.extend(group.get("filters") or [])
    if len(filters) > LIMIT:
        raise Refusal("KE-010034003", "The number of filters exceeds the upper limit.")
    for column_filter in filters:
        values = column_filter.get("in_items") or []
        patterns = column_filter.get("like_items") or []
        column = column_filter.get("column_name")
        if len(values) + len(patterns) > LIMIT:
            raise Refusal("KE-010034003", "The number of the included values of a filter exceeds the upper limit.")
        if patterns and column not in types:
            raise invalid(f"Column:[{column}] is not exist.")
        if patterns and not types[column].startswith(("varchar", "char", "string")):
            raise Refusal("KE-010034002", "The LIKE operator could only be used for the char or varchar data type.")


def check_names(catalogue, name, table):
    if name not in catalogue:
        raise invalid(f'Can\'t find table "{name}". Please check and try again.')
    for column in table.get("columns") or []:
        if column["column_name"].upper() not in catalogue[name]:
            raise invalid(f"Column:[{name}.{column['column_name']}] is not exist.")


def set_columns(types, limits, columns):
    limits.masks = limits.masks or {}
    limits.depends = limits.depends or {}
    for column in columns:
        name = column["column_name"].upper()
        mask = column.get("data_mask_type")
        if mask not in (None, "DEFAULT", "AS_NULL"):
            raise Refusal("KE-010000003", "JSON parse error", 400)
        if mask and not column.get("authorized"):
            raise invalid(f'The current user or user group doesn\'t have access to the column "{name}".')
        if mask and types[name].split("(")[0] not in MASKABLE.split():
            raise invalid("Can't do data masking for the data with type of boolean, map or array.")
        limits.masks.pop(name, None)
        limits.depends.pop(name, None)
        if not column.get("authorized"):
            if limits.columns is None:
                raise Refusal(None, "null")
            limits.columns.discard(name)
            continue
        if limits.columns is not None:
            limits.columns.add(name)
        if mask:
            limits.masks[name] = mask
        if column.get("dependent_columns"):
            limits.depends[name] = [(rule["column_identity"], rule["values"]) for rule in column["dependent_columns"]]


def operator(filter_or_group):
    word = filter_or_group.get("type", "AND").upper()
    if word not in ("AND", "OR"):
        raise Refusal("KE-010043207", 'The entered parameter "type" is invalid, only supports "AND or OR".')
    return word


def set_filter(limits, row_filter):
    """Store a filter. Those on one column become their union: within a group, and among those that are in none."""
    limits.joined_by = operator(row_filter)
    limits.groups = []
    ungrouped = {}
    for item in row_filter.get("filter_groups") or []:
        group = Group(bool(item.get("is_group")), operator(item), {})
        filters = item.get("filters") or []
        if group.is_group:
            known = group.filters
        elif filters:
            known = ungrouped
            filters = filters[:1]  # Kylin ignores the others
        else:
            raise Refusal(None, "Index: 0, Size: 0")
        for column_filter in filters:
            column = column_filter["column_name"]
            if column not in known:
                known[column] = (set(), set())
                group.filters[column] = known[column]
            values, patterns = known[column]
            values.update(map(str, column_filter.get("in_items") or []))
            patterns.update(map(str, column_filter.get("like_items") or []))
        if group.filters:
            limits.groups.append(group)


def slimmed(catalogue, record):
    """Return the record as Kylin stores it, with None for whatever it takes to be unrestricted."""
    for name, limits in record.items():
        if limits is None:
            continue
        if limits.masks is None and limits.columns is not None and limits.columns >= set(catalogue[name]):
            limits.columns = None
        if limits.columns is None and not limits.groups:
            record[name] = None  # with any masks that it had
    gives_every_table = record.keys() >= catalogue.keys()
    if gives_every_table and not any(record.values()):
        return None
    return record
