"""adopt writes a policy that changes nothing, and the audit prints the YAML that accepts a drift."""

from random import Random

import pytest
import yaml
from jsonschema import validate
from support.chance import build_server
from support.commands import CHECKOUT
from support.hr import EMP, TABLES, merge
from support.outcomes import compare, snapshot
from support.rig import group, user, warned

SCHEMA = yaml.safe_load((CHECKOUT / "schemas/policy.schema.json").read_text())
PROJECT = """\
---
# A table shows only its listed columns, so a new one stays hidden until it is added here.
kylin_acl_projects:
  - name: hr
    entries:
      - {type: group, name: team, permission: QUERY, data_query: false, tables: all}
      - type: user
        names: [ann, bob]
        permission: QUERY
        data_query: true
        tables:
          - {name: HR.DEPT, columns: [ID, TITLE]}
          - {name: HR.EMP, columns: [ACTIVE, BONUS, GRADE, HIRED, ID, NAME, REGION, SALARY]}
          - {name: SALES.ORDERS, columns: [ID, REGION]}
          - {name: SALES.REFUNDS, columns: [ID, REGION]}
      - {type: user, name: carl, permission: ADMIN, data_query: true}
"""


def test_entries_that_are_alike_share_one_item(hr, here):
    for name in ("ann", "bob"):
        hr.give("user", name, "QUERY", merge(hide=["SSN"]))
    hr.give("group", "team", data_query=False)
    hr.give("user", "carl", "ADMIN")
    assert hr.job("adopt")["changed"] and hr.server.writes == []
    assert (here / "access/projects/hr.yml").read_text() == PROJECT
    assert "  - {name: ann, groups: [team], exclusive: true}\n" in (here / "access/people.yml").read_text()


def test_on_random_servers_it_applies_with_no_write_and_audits_clean(rig, here):
    for seed in range(80):
        build_server(rig, Random(seed), ("hr", "sales"), hidden_masks=False)
        folder = f"access{seed}"
        assert rig.job("adopt", adopt_dir=folder)["msg"] is None, seed
        result = rig.job("apply", policy=folder, exclusive=True)
        assert (result["msg"], result["changed"], rig.server.writes) == (None, False, []), seed
        assert rig.job("audit", policy=folder)["status"] == "ok", seed
        for path in (here / folder).rglob("*.yml"):
            validate(yaml.safe_load(path.read_text()), SCHEMA)


def test_names_and_values_stay_text(hr, here):
    odd = ["010", "no", "a,b", "{{ x }}", "O'Neil", "é #1", "1e3", "null"]
    hr.add(*odd, groups=["R&D: x", "~"])
    for name in odd:
        hr.give("user", name, "QUERY", merge(rows={"REGION": [*odd, "", " x"]}))
    hr.job("adopt")
    assert not hr.job("apply", policy="access", exclusive=True)["changed"]
    assert hr.job("audit", policy="access")["status"] == "ok"


def test_what_a_policy_cannot_state_gives_less_with_a_warning(hr, here):
    hr.give("user", "carl", "QUERY", merge(rows={"GONE": ["x"]}))
    assert warned(hr.job("adopt"), "the table HR.EMP keeps its masks")
    assert "# The table HR.EMP keeps its masks" in (here / "access/projects/hr.yml").read_text()


def test_it_refuses_a_folder_that_is_not_empty_and_writes_nothing_in_check_mode(hr, here):
    assert hr.job("adopt", check_mode=True)["changed"] and list(here.iterdir()) == []
    (here / "access").mkdir()
    (here / "access/mine.yml").write_text("mine")
    assert "isn't an empty folder" in hr.job("adopt")["msg"]
    assert [path.name for path in (here / "access").iterdir()] == ["mine.yml"]


@pytest.mark.parametrize(
    "listed", [[], [user("carl", "OPERATION", tables=[{"name": "HR.DEPT"}]), group("team", "QUERY")]]
)
def test_the_audits_yaml_makes_the_policy_agree_with_the_server(hr, listed):
    hr.give("user", "carl", "QUERY", merge(hide=["SSN"], rows={"REGION": ["NO"]}))
    hr.give("user", "ann", "ADMIN")
    result = hr.job("audit", projects=[{"name": "hr", "entries": listed}])
    pasted = []
    for row in result["as_found"]:
        if row["yaml"]:
            pasted += yaml.safe_load(row["yaml"])
    assert "    - {type: user, name: ann, permission: ADMIN, data_query: true}" in result["lines"]
    assert any("remove group 'team'" in line for line in result["lines"]) == bool(listed)
    (carl,) = [entry for entry in pasted if entry["name"] == "carl"]
    (emp,) = [table for table in carl["tables"] if table["name"] == "HR.EMP"]
    assert set(EMP) - set(emp["columns"]) == {"SSN"}
    assert hr.job("audit", projects=[{"name": "hr", "entries": pasted}])["status"] == "ok"


def test_a_mask_beside_a_filter_that_a_policy_cannot_state_stays_on_a_stock_kylin(hr, here):
    hr.use_defaults()
    hr.give("user", "carl", "QUERY", merge(rows={"ID": ["1+1"]}, masks={"SALARY": "AS_NULL"}))
    hr.job("adopt")
    assert hr.job("apply", policy="access", enforcement="report")["status"] == "changed"
    assert (hr.sees("carl")["masks"], hr.sees("carl")["filtered"]) == (["HR.EMP.SALARY AS_NULL"], ["HR.EMP"])


def test_the_stored_restrictions_of_someone_who_is_admin_through_a_group_hold_when_she_steps_down(hr, here):
    hr.give("user", "ann", "QUERY", merge(rows={"REGION": ["EU"]}))
    hr.give("group", "team", "ADMIN")
    hr.job("adopt")
    people = here / "access/people.yml"
    people.write_text(people.read_text().replace("{name: ann, groups: [team]", "{name: ann, groups: []"))
    assert hr.job("apply", policy="access")["msg"] is None
    assert hr.sees("ann")["filtered"] == ["HR.EMP"]
    assert hr.sees("ann")["tables"] == sorted(TABLES)


def test_nobody_loses_the_first_table_of_a_project_that_was_adopted_without_any(hr, here):
    tables = hr.kylin.add_project("bare").tables
    hr.give("user", "carl", project="bare")
    hr.job("adopt")
    tables["NEW.ONE"] = {"ID": "integer"}
    assert hr.job("apply", policy="access", revoke_only=True)["status"] == "ok"
    assert hr.sees("carl", "bare")["tables"] == ["NEW.ONE"]


@pytest.mark.parametrize("table", ["HR.EMP", "HR.DEPT"], ids=["beside a hidden one", "in another saved table"])
def test_a_column_that_is_loaded_later_stays_hidden_as_kylin_had_it(hr, here, table):
    saved_whole = merge("HR.DEPT", hide=["none of its columns"])  # the web page names every column of a table
    hr.give("user", "carl", "QUERY", merge(hide=["SSN"]), saved_whole)
    hr.job("adopt")
    hr.kylin.project("hr").tables[table]["IBAN"] = "varchar(34)"
    before = snapshot(hr.kylin)
    assert f"{table}.IBAN" not in hr.sees("carl")["columns"]

    assert hr.job("apply", policy="access")["status"] == "ok"

    outcome = compare(before, snapshot(hr.kylin))
    assert (outcome.gained, outcome.lost) == ({}, {})


def test_it_states_the_system_administrators_once_beside_what_holds_for_the_whole_policy(hr, here):
    hr.add("root", groups=["ROLE_ADMIN", "team"])
    hr.job("adopt")
    assert yaml.safe_load((here / "access/policy.yml").read_text()) == {
        "kylin_acl_format": 3,
        "kylin_acl_exclusive": True,
        "kylin_acl_complete": True,
        "kylin_acl_groups": [{"name": "ROLE_ADMIN", "exclusive": True, "members": ["ADMIN", "root"]}],
    }
    assert "ROLE_ADMIN" not in (here / "access/people.yml").read_text()
    assert hr.job("apply", policy="access")["status"] == "ok"


def test_a_narrowed_apply_of_the_files_does_not_take_a_system_administrator_for_a_change_that_it_left_out(hr, here):
    hr.add("root", groups=["ROLE_ADMIN"])
    hr.job("adopt")
    hr.give("user", "carl")
    result = hr.job("apply", policy="access", only="hr")
    assert (result["status"], result["warnings"]) == ("changed", [])
