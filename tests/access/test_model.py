"""Who sees what, and the impact of a plan, against what the simulator decides for a query."""

import copy
from random import Random

import pytest
from ansible_collections.olap.kylin.plugins.module_utils._engine.info import list_data_access
from simulator.model import LEVELS
from simulator.queries import filters, sees
from support.chance import ROWS, TABLES, build_server, random_policy, stored_cells, wished_cells

PROJECTS = ("hr", "sales")


def facts(kylin, project, name):
    """What a user has, in the words of an impact, with the rows that each filter lets through."""
    who, project = kylin.users.get(name.lower()), kylin.project(project)
    found = {
        "level": 0,
        "data_query": False,
        "tables": set(),
        "columns": set(),
        "masked": set(),
        "rows": {},
        "only_if": {},
    }
    level = who and ("ADMIN" if who.is_admin else kylin.level(project, who.sids))
    if not level or who.disabled:
        return found
    seen = sees(kylin, project, who)
    found |= {"level": LEVELS.index(level) + 1, "data_query": seen["data_query"]}
    if seen["data_query"] and seen["admin"]:
        found |= {
            "tables": set(TABLES),
            "columns": {f"{table}.{column}" for table in TABLES for column in TABLES[table]},
        }
    elif seen["data_query"]:
        found |= {
            "tables": set(seen["tables"]),
            "columns": set(seen["columns"]),
            "masked": {m.split()[0] for m in seen["masks"]},
        }
        for table, each in filters(
            project.tables, [project.records[s] for s in who.sids if s in project.records]
        ).items():
            found["rows"][table] = {cell[2] for limits in each for cell in stored_cells({table: limits})}
        for column, on, value in map(str.split, seen["dependent"]):
            found["only_if"].setdefault(column, {}).setdefault(on, set()).add(value)
    return found


def gained(old, new):
    """Those that are certain, and those that a model may add because it can't prove the opposite."""
    kept, every_row = old["tables"] & new["tables"], set(range(len(ROWS)))
    both = old["columns"] & new["columns"]
    certain = {(what, None, None) for what in ("level", "data_query") if new[what] > old[what]}
    certain |= {("table", table, None) for table in new["tables"] - old["tables"]}
    certain |= {("column", *c.rsplit(".", 1)) for c in new["columns"] - old["columns"] if c.rsplit(".", 1)[0] in kept}
    certain |= {("unmasked", *column.rsplit(".", 1)) for column in both & old["masked"] - new["masked"]}
    certain |= {
        ("rows", table, None) for table in kept if new["rows"].get(table, every_row) - old["rows"].get(table, every_row)
    }
    for column in both & old["only_if"].keys():
        rules = new["only_if"].get(column, {})
        if any(on not in rules or rules[on] - values for on, values in old["only_if"][column].items()):
            certain.add(("only_if", *column.rsplit(".", 1)))
    return certain, {("rows", table, None) for table in kept if table in old["rows"]}


def by_user(impact, key):
    return {
        (row["project"], name): {tuple(gain.values()) for gain in row[key]} for row in impact for name in row["users"]
    }


@pytest.mark.parametrize("seeds", [range(start, start + 40) for start in range(0, 160, 40)], ids=str)
@pytest.mark.parametrize("knows_all", [True, False], ids=["exact", "with ADMINs and defaults"])
def test_the_impact_foretold_is_the_difference_that_the_run_makes(rig, seeds, knows_all):
    for seed in seeds:
        random = Random(seed)
        build_server(rig, random, PROJECTS, admins=0 if knows_all else 0.2, hidden_masks=False)
        policy = {**random_policy(random, PROJECTS), "impact": True}
        if knows_all:
            rig.kylin.default_flag, rig.kylin.locked_down = True, False
        else:
            policy["keep_restrictions"] = any("tables" in e for p in policy["projects"] for e in p["entries"])
        before = copy.deepcopy(rig.kylin)
        foretold, real = rig.run(check_mode=True, **policy), rig.run(**policy)
        assert real["msg"] is None, seed
        assert not knows_all or foretold["impact"] == real["impact"], seed
        gains, losses = by_user(foretold["impact"], "gains"), by_user(foretold["impact"], "losses")
        for key in ((project, name) for project in PROJECTS for name in {*before.users, *rig.kylin.users} - {"admin"}):
            then, now = facts(before, *key), facts(rig.kylin, *key)
            for told, (certain, possible) in ((gains, gained(then, now)), (losses, gained(now, then))):
                if knows_all:
                    assert certain <= told.get(key, set()) <= certain | possible, (seed, key)
                elif told is gains:
                    whole = {table for what, table, column in told.get(key, ()) if what == "table"}
                    assert {gain for gain in certain if gain[1] not in whole} <= told.get(key, set()), (seed, key)


def test_data_access_agrees_with_the_simulator(rig):
    for seed in range(100):
        build_server(rig, Random(seed), hidden_masks=False)
        rows = rig.ask(list_data_access, project="hr")["access"]
        for name in rig.kylin.users:
            expected, own = facts(rig.kylin, "hr", name), [row for row in rows if row["user"].lower() == name]
            assert {row["table"] for row in own} == expected["tables"], seed
            assert {f"{row['table']}.{column}" for row in own for column in row["columns"]} == expected["columns"], seed
            masks = sorted(f"{row['table']}.{column} {mask}" for row in own for column, mask in row["masks"].items())
            assert masks == (rig.sees(name).get("masks", []) if own else []), seed
            only_if = {
                f"{r['table']}.{c}": {on: set(v) for on, v in each.items()}
                for r in own
                for c, each in r["only_if"].items()
            }
            assert only_if == expected["only_if"], seed
            passing = {
                row["table"]: {
                    cell[2] for one in row["rows"] for cell in wished_cells([{"name": row["table"], "rows": one}])
                }
                for row in own
                if row["rows"]
            }
            assert passing == expected["rows"], seed
