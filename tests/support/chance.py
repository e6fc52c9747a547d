"""Random servers and policies, and what they mean cell by cell. Nothing here uses the product.

The tests have fixed seeds, so a change to the number or the order of the draws gives each of them other cases.
"""

from fnmatch import fnmatchcase
from itertools import product

from simulator.model import PERMISSIONS
from simulator.records import merged
from simulator.refusals import Refusal
from support.hr import merge

TABLES = {
    "A.ONE": {"K": "varchar(5)", "N": "integer", "X": "varchar(5)", "Y": "double"},
    "A.TWO": {"K": "varchar(5)", "N": "integer", "X": "varchar(5)"},
    "B.THREE": {"K": "varchar(5)", "N": "integer", "Y": "double"},
}
VALUES = {"K": ["aa", "ab", "b'"], "N": ["1", "2", "3"]}
ROWS = [dict(zip(VALUES, values)) for values in product(*VALUES.values())]
USERS = ["u1", "u2", "u3", "u4"]
GROUPS = ["g1", "g2"]
# A sid is Kylin's word for a user or a group. Here it is (type, name).
DELETABLE_SIDS = [("user", name) for name in USERS] + [("group", name) for name in GROUPS]
SIDS = [*DELETABLE_SIDS, ("group", "ALL_USERS")]
MASKS = ["AS_NULL", "DEFAULT"]
BELOW_ADMIN = [permission for permission in PERMISSIONS if permission != "ADMIN"]


def some(random, items, least=1):
    """Return a random number of the items, in a random order."""
    return random.sample(list(items), random.randint(least, len(items)))


def unfiltered_columns(table):
    """Return the columns that no filter or only_if rests on, which can therefore be hidden or masked."""
    return [column for column in TABLES[table] if column not in VALUES]


def random_permission(random, chance_of_admin):
    if random.random() < chance_of_admin:
        return "ADMIN"
    return random.choice(BELOW_ADMIN)


def build_server(rig, random, projects=("hr",), admins=0.15, hidden_masks=True):
    """Give the rig a random server, with open and pinned tables, and entries without a record.

    `admins` is the chance that an entry is ADMIN. `hidden_masks` allows masks and only_if on open tables, which Kylin
    applies but doesn't list.
    """
    default_data_query = random.random() < 0.6
    rig.reset(default_data_query, locked_down=random.random() < 0.3)
    rig.kylin.groups.update(GROUPS)
    for name in USERS:
        rig.add(name, groups=some(random, GROUPS, least=0))
        rig.kylin.users[name].disabled = random.random() < 0.1
    for name in projects:
        project = rig.kylin.add_project(name)
        project.tables.update({table: dict(columns) for table, columns in TABLES.items()})
        for sid in some(random, SIDS, least=0):
            permission = random_permission(random, admins)
            data_query = random.random() < 0.8
            project.entries[sid] = (permission, data_query)
            if random.random() < 0.9:
                project.records[sid] = random_record(random, hidden_masks)


def upset(rig, random):
    """Lock some users, and add to some filters a column that doesn't exist, as when it has been dropped."""
    for name in USERS:
        rig.kylin.users[name].locked_until = float("inf") if random.random() < 0.05 else 0
    for record in filter(None, rig.kylin.project("hr").records.values()):
        for limits in filter(None, record.values()):
            if limits.groups and random.random() < 0.15:
                limits.groups[0].filters["GONE"] = ({"x"}, set())


def random_record(random, hidden_masks):
    """Return the record that a few random requests leave, without those that Kylin refuses."""
    record = None
    for _request in range(random.randint(0, 5)):
        request = random_merge(random)
        try:
            new_record = merged(TABLES, record, request)
        except Refusal:
            continue
        if hidden_masks or not has_hidden_masks(new_record):
            record = new_record
    return record


def random_merge(random):
    """Return a request that takes one table away, or restricts it in one way."""
    table = random.choice(list(TABLES))
    columns = unfiltered_columns(table)
    kind = random.choice(["take", "rows", "rows", "hide", "masks", "only_if"])
    options_by_kind = {
        "take": {"given": False},
        "rows": {"rows": {column: some(random, VALUES[column]) for column in some(random, VALUES)}},
        "hide": {"hide": some(random, columns)},
        "masks": {"masks": {column: random.choice(MASKS) for column in some(random, columns)}},
        "only_if": {"only_if": {columns[0]: random_only_if(random, list(TABLES))}},
    }
    return merge(table, types=TABLES[table], **options_by_kind[kind])


def random_only_if(random, tables):
    """Return one column's only_if, which rests on the column N of one of these tables."""
    table = random.choice(tables)
    return {f"{table}.N": some(random, VALUES["N"])}


def has_hidden_masks(record):
    """Tell whether an open table of the record has a mask or an only_if."""
    if record is None:
        return False
    return any(limits and limits.columns is None and (limits.masks or limits.depends) for limits in record.values())


def random_condition(random, column=None):
    column = column or random.choice(list(VALUES))
    if column == "K" and random.random() < 0.3:
        condition = {"column": column, "like": ["a%"]}
        if random.random() < 0.3:
            condition["in"] = ["b'"]
        return condition
    return {"column": column, "in": some(random, VALUES[column])}


def random_conditions(random):
    return [random_condition(random) for _condition in range(random.randint(1, 2))]


def random_rows(random):
    """Return a value for a table's key `rows`."""
    if random.random() < 0.25:
        on_every_column = {"all": [random_condition(random, column) for column in VALUES]}
        return [{"any": [on_every_column, *random_conditions(random)]}]
    rows = random_conditions(random)
    if random.random() < 0.3:
        rows.append({"any": random_conditions(random)})
    return rows


def random_tables(random):
    """Return a value for an entry's key `tables`."""
    if random.random() < 0.2:
        return "all"
    given_tables = some(random, TABLES, least=0)
    return [random_table(random, table, given_tables) for table in given_tables]


def random_table(random, table, given_tables):
    item = {"name": table}
    columns = unfiltered_columns(table)
    shown = some(random, columns, least=0) if random.random() < 0.5 else columns
    if random.random() < 0.3:
        item["columns"] = ["K", "N", *shown]
    elif len(shown) < len(columns):
        item["hide"] = [column for column in columns if column not in shown]
    if shown and random.random() < 0.4:
        item["masks"] = {random.choice(shown): random.choice(MASKS)}
    if shown and random.random() < 0.25:
        item["only_if"] = {random.choice(shown): random_only_if(random, given_tables)}
    if random.random() < 0.5:
        item["rows"] = random_rows(random)
    return item


def random_entries(random, sids=SIDS, most=3, with_tables=0.85):
    """Return up to `most` items of `entries`. `with_tables` is the chance that a present one states its tables."""
    entries = []
    for kind, name in random.sample(sids, random.randint(1, most)):
        entry = {"type": kind, "name": name}
        if random.random() < 0.15:
            entries.append({**entry, "state": "absent"})
            continue
        entry["permission"] = random_permission(random, chance_of_admin=0.1)
        entry["data_query"] = random.choice([None, None, True, False])
        if random.random() < with_tables:
            entry["tables"] = "all" if entry["permission"] == "ADMIN" else random_tables(random)
        entries.append(entry)
    return entries


def random_policy(random, projects=("hr",)):
    """Return a policy with accounts, entries and restrictions that don't contradict one another."""
    deleted = {sid for sid in DELETABLE_SIDS if random.random() < 0.08}
    remaining_groups = [name for name in [*GROUPS, "g_new"] if ("group", name) not in deleted]
    users = []
    for name in [*some(random, USERS, least=0), "u_new"]:
        user = {
            "name": name,
            "groups": some(random, remaining_groups, least=0),
            "exclusive": random.random() < 0.6,
            "disabled": random.choice([None, None, False, True]),
        }
        if ("user", name) not in deleted:
            users.append(user)
    users += [{"name": name, "state": "absent"} for kind, name in sorted(deleted) if kind == "user"]
    groups = [{"name": "g_new"}]
    groups += [{"name": name, "state": "absent"} for kind, name in sorted(deleted) if kind == "group"]
    sids = [sid for sid in [*SIDS, ("user", "u_new"), ("group", "g_new")] if sid not in deleted]
    return {
        "users": users,
        "groups": groups,
        "projects": [{"name": name, "entries": random_entries(random, sids)} for name in some(random, projects)],
    }


def accepting(policy):
    """Return the policy with gains and gaps allowed, for a test of how it is written and not of whether it may be."""
    return {**policy, "allow_widening": True, "enforcement": "report"}


def ways_to_show(table, column, position, is_masked):
    """Return the cells for one value. One that shows plainly also counts as masked, so unmasking is a pure gain."""
    if is_masked:
        return {(table, column, position, "masked")}
    return {(table, column, position, "masked"), (table, column, position, "plainly")}


def meets_only_if(row, rules):
    """Tell whether the row meets a column's only_if, given as pairs of DB.TABLE.COLUMN and its values."""
    return all(row[rests_on.rpartition(".")[2]] in values for rests_on, values in rules)


def cells(table, rows, columns, masked, only_if):
    """Return the cells that show in these rows and columns of a table."""
    shown = set()
    for row in rows:
        for column in columns:
            if meets_only_if(row, only_if.get(column, ())):
                shown |= ways_to_show(table, column, ROWS.index(row), is_masked=column in masked)
    return shown


def holds(row, column, values, patterns):
    """Tell whether the row's value in the column is one of the values, or matches one of the LIKE patterns."""
    return row[column] in values or any(fnmatchcase(row[column], pattern.replace("%", "*")) for pattern in patterns)


def passes_stored_filter(row, limits):
    if not limits.groups:
        return True
    join = {"AND": all, "OR": any}
    group_results = []
    for group in limits.groups:
        results = [holds(row, column, values, patterns) for column, (values, patterns) in group.filters.items()]
        group_results.append(join[group.joined_by](results))
    return join[limits.joined_by](group_results)


def stored_cells(record):
    """Return the cells that one of the simulator's records gives."""
    if record is None:
        record = dict.fromkeys(TABLES)
    given = set()
    for table, limits in record.items():
        if limits is None:
            given |= cells(table, ROWS, TABLES[table], masked=(), only_if={})
            continue
        rows = [row for row in ROWS if passes_stored_filter(row, limits)]
        columns = TABLES[table] if limits.columns is None else limits.columns
        given |= cells(table, rows, columns, limits.masks or (), limits.depends or {})
    return given


def passes_condition(row, condition):
    """Tell whether the row passes one item of a policy's `rows`."""
    if "column" in condition:
        return holds(row, condition["column"], condition.get("in", ()), condition.get("like", ()))
    if "any" in condition:
        return any(passes_condition(row, part) for part in condition["any"])
    return all(passes_condition(row, part) for part in condition["all"])


def desired_cells(tables):
    """Return the cells that an entry's key `tables` asks for."""
    if tables == "all":
        return stored_cells(None)
    desired = set()
    for item in tables:
        rows = [row for row in ROWS if passes_condition(row, {"all": item.get("rows", [])})]
        listed_columns = item.get("columns", TABLES[item["name"]])
        columns = [column for column in listed_columns if column not in item.get("hide", ())]
        only_if = {column: list(rules.items()) for column, rules in item.get("only_if", {}).items()}
        desired |= cells(item["name"], rows, columns, item.get("masks", ()), only_if)
    return desired
