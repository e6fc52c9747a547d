"""Who sees what, and the impact of a plan, against what the simulator decides for a query."""

import copy
import itertools
from dataclasses import dataclass, field
from random import Random

import pytest
from ansible_collections.olap.kylin.plugins.module_utils._task.access_info import list_data_access
from simulator.enforcement import Querier, QueryFailed
from simulator.model import PERMISSIONS
from simulator.queries import filters, records_of, sees
from simulator.settings import RESTRICTIONS, TRANSFORMERS
from support.chance import ROWS, TABLES, accepting, build_server, desired_cells, random_policy, stored_cells

PROJECTS = ("hr", "sales")
OVERRIDES = {"switched off": {RESTRICTIONS: False}, "no filter": {TRANSFORMERS: ""}}
EVERY_ROW = frozenset(range(len(ROWS)))


@dataclass
class Access:
    """What one user has in one project. A column is named as DB.TABLE.COLUMN."""

    rank: int = 0  # of the permission, from 1 for the lowest
    data_query: bool = False
    tables: set = field(default_factory=set)
    columns: set = field(default_factory=set)
    masked: set = field(default_factory=set)
    rows: dict = field(default_factory=dict)  # table: the positions in ROWS that its filter lets through
    only_if: dict = field(default_factory=dict)  # column: {the column that it depends on: values}


def row_numbers(cells):
    return {number for table, column, number, how in cells}


def stored_access(kylin, project_name, name):
    """Return what the user would have if Kylin enforced all that it stores."""
    account = kylin.users.get(name.lower())
    project = kylin.project(project_name)
    if not account or account.disabled:
        return Access()
    permission = "ADMIN" if account.is_admin else kylin.permission(project, account.sids)
    if not permission:
        return Access()
    seen = sees(kylin, project, account)
    access = Access(rank=PERMISSIONS.index(permission) + 1, data_query=seen["data_query"])
    if not access.data_query:
        return access
    if seen["admin"]:
        access.tables = set(TABLES)
        access.columns = {f"{table}.{column}" for table in TABLES for column in TABLES[table]}
        return access

    access.tables = set(seen["tables"])
    access.columns = set(seen["columns"])
    access.masked = {column for column, mask in map(str.split, seen["masks"])}
    records = records_of(project, account.sids)
    for table, alternatives in filters(project.tables, records).items():
        access.rows[table] = set()
        for limits in alternatives:
            access.rows[table] |= row_numbers(stored_cells({table: limits}))
    for column, depends_on, value in map(str.split, seen["dependent"]):
        conditions = access.only_if.setdefault(column, {})
        conditions.setdefault(depends_on, set()).add(value)
    return access


def enforced_access(kylin, project_name, name):
    """Return what the user has, going by what their queries return."""
    stored = stored_access(kylin, project_name, name)
    access = Access(stored.rank, stored.data_query)
    if not access.data_query:
        return access
    querier = Querier(kylin, kylin.project(project_name), kylin.users[name.lower()])
    for table, columns in querier.schema().items():
        try:
            rows = querier.passing(table, ROWS)
        except QueryFailed:
            continue
        access.tables.add(table)
        access.columns |= {f"{table}.{column}" for column in columns}
        access.masked |= {f"{table}.{column}" for column in querier.masks(table)}
        access.only_if |= {f"{table}.{column}": conditions for column, conditions in querier.only_if(table).items()}
        access.rows[table] = {ROWS.index(row) for row in rows}
    return access


def is_looser(old_conditions, new_conditions):
    """Return whether an only_if has lost a condition, or accepts a further value in one."""
    return any(
        depends_on not in new_conditions or new_conditions[depends_on] - values
        for depends_on, values in old_conditions.items()
    )


def certain_gains(old, new):
    """Return what `new` has beyond `old`, each as the what, table and column of a gain in an impact."""
    gains = set()
    if new.rank > old.rank:
        gains.add(("level", None, None))
    if new.data_query and not old.data_query:
        gains.add(("data_query", None, None))
    for table in new.tables:
        if table not in old.tables:
            gains.add(("table", table, None))
        elif new.rows.get(table, EVERY_ROW) - old.rows.get(table, EVERY_ROW):
            gains.add(("rows", table, None))
    return gains | column_gains(old, new)


def column_gains(old, new):
    """Return the gains in single columns of the tables that the user had before."""
    gains = set()
    for full_name in new.columns:
        table, column = full_name.rsplit(".", 1)
        if full_name not in old.columns:
            if table in old.tables and table in new.tables:
                gains.add(("column", table, column))
            continue
        if full_name in old.masked and full_name not in new.masked:
            gains.add(("unmasked", table, column))
        if is_looser(old.only_if.get(full_name, {}), new.only_if.get(full_name, {})):
            gains.add(("only_if", table, column))
    return gains


def possible_gains(old, new):
    """Return the gains that an impact may add, because it can't always prove that a filter has become no wider."""
    return {("rows", table, None) for table in old.tables & new.tables if table in old.rows}


def listed_for(impact, project, name, key, basis="stored"):
    """Return the user's "gains" or "losses" in the impact, either as "stored" or as "enforced"."""
    for row in impact:
        if row["project"] == project and name in row["users"]:
            items = [item for item in row[key] if item.get("only", basis) == basis]
            return {(item["what"], item["table"], item["column"]) for item in items}
    return set()


def missed(listed, old, new):
    """Return the certain gains that aren't listed. Listing a whole table covers every gain within it."""
    whole_tables = {table for what, table, column in listed if what == "table"}
    unlisted = certain_gains(old, new) - listed
    return {(what, table, column) for what, table, column in unlisted if table not in whole_tables}


def check_exact(listed, old, new, label):
    """Check that every certain gain is listed, and beyond those only possible ones."""
    certain = certain_gains(old, new)
    assert certain <= listed <= certain | possible_gains(old, new), label


def states_tables(policy):
    return any("tables" in entry for project in policy["projects"] for entry in project["entries"])


@pytest.mark.parametrize(
    ("server", "seeds"),
    [
        ("enforcing", range(50)),
        ("default", range(50, 120)),
        ("switched off", range(120, 140)),
        ("no filter", range(140, 160)),
    ],
)
@pytest.mark.parametrize("knows_all", [True, False], ids=["exact", "with ADMINs and defaults"])
@pytest.mark.usefixtures("overlooking_group_admins")
def test_the_impact_foretold_is_the_difference_that_the_run_makes(rig, server, seeds, knows_all):
    for seed in seeds:
        random = Random(seed)
        build_server(rig, random, PROJECTS, admins=0 if knows_all else 0.2, hidden_masks=False)
        if server != "enforcing":
            rig.use_defaults()
        rig.kylin.project("hr").override(OVERRIDES.get(server, {}))
        policy = {**accepting(random_policy(random, PROJECTS)), "impact": True}
        if knows_all:
            rig.kylin.default_data_query = True
            rig.kylin.locked_down = False
        else:
            policy["keep_restrictions"] = states_tables(policy)
        before = copy.deepcopy(rig.kylin)
        foretold = rig.run(check_mode=True, **policy)
        real = rig.run(**policy)
        assert real["msg"] is None, seed
        assert not knows_all or foretold["impact"] == real["impact"], seed

        impact = foretold["impact"]
        everyone = {*before.users, *rig.kylin.users} - {"admin"}
        for project, name in itertools.product(PROJECTS, everyone):
            label = (seed, project, name)
            old = stored_access(before, project, name)
            new = stored_access(rig.kylin, project, name)
            gains = listed_for(impact, project, name, "gains")
            if knows_all:
                check_exact(gains, old, new, label)
                losses = listed_for(impact, project, name, "losses")
                check_exact(losses, new, old, label)  # a loss is a gain on the way back
            else:
                assert not missed(gains, old, new), label

            old_enforced = enforced_access(before, project, name)
            new_enforced = enforced_access(rig.kylin, project, name)
            enforced_gains = listed_for(impact, project, name, "gains", basis="enforced")
            if server in OVERRIDES:  # what can't be counted on may yet apply
                enforced_gains |= gains
            assert not missed(enforced_gains, old_enforced, new_enforced), label


def passing_rows(row):
    """Return the positions in ROWS that a row of list_data_access lets through. Any one of its filters suffices."""
    if not row["rows"]:
        return set(EVERY_ROW)
    passing = set()
    for row_filter in row["rows"]:
        passing |= row_numbers(desired_cells([{"name": row["table"], "rows": row_filter}]))
    return passing


@pytest.mark.parametrize("is_stock", [False, True])
def test_data_access_agrees_with_what_queries_return(rig, is_stock):
    for seed in range(60):
        build_server(rig, Random(seed), hidden_masks=False)
        if is_stock:
            rig.use_defaults()
        rows = rig.ask(list_data_access, project="hr")["access"]
        for name in rig.kylin.users:
            own_rows = [row for row in rows if row["user"].lower() == name]
            columns = set()
            masks = []
            only_if = {}
            for row in own_rows:
                table = row["table"]
                columns |= {f"{table}.{column}" for column in row["columns"]}
                masks += [f"{table}.{column} {mask}" for column, mask in row["masks"].items()]
                for column, conditions in row["only_if"].items():
                    only_if[f"{table}.{column}"] = {other: set(values) for other, values in conditions.items()}

            expected = enforced_access(rig.kylin, "hr", name)
            assert {row["table"] for row in own_rows} == expected.tables, seed
            assert columns == expected.columns, seed
            assert only_if == expected.only_if, seed
            assert {row["table"]: passing_rows(row) for row in own_rows} == expected.rows, seed
            if own_rows:
                assert sorted(masks) == rig.sees(name).get("masks", []), seed
