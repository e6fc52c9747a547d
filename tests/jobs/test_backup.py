"""A backup gives back what everyone saw, and never more."""

from pathlib import Path
from random import Random

import pytest
from ansible.parsing.dataloader import DataLoader
from simulator.queries import given_by
from simulator.records import Group, Limits
from support.chance import GROUPS, TABLES, USERS, build_server, stored_cells
from support.hr import add_hr, merge
from support.rig import user, warned

# Never edit this file: it stands for those that users have stored.
FORMAT_2 = Path(__file__).parent.parent / "fixtures/format-2.yml"
ODD_VALUES = ["Cote d'Ivoire", "007", "NO", "a,b", "{{ x }}", "", ' é"\\']


def empty_server(rig):
    """Replace the server with one that has the same projects and tables, and none of its entries or accounts."""
    old = rig.kylin
    rig.reset(old.default_data_query, locked_down=old.locked_down)
    for project in old.projects.values():
        rig.kylin.add_project(project.name).tables.update(project.tables)


def random_filter(random):
    """Return limits for the table A.ONE with a random row filter, which may have AND or OR at both levels."""
    groups = []
    for _group in range(random.randint(1, 3)):
        filters = {
            "K": ({random.choice(["aa", "b'"])}, set(random.choice([[], ["a%"]]))),
            "N": ({random.choice("123")}, set()),
        }
        joined_by = random.choice(["AND", "OR"])
        chosen = random.sample(sorted(filters.items()), random.randint(1, 2))
        groups.append(Group(is_group=True, joined_by=joined_by, filters=dict(chosen)))
    joined_by = random.choice(["AND", "OR"])
    return Limits(columns=set(TABLES["A.ONE"]), masks={}, depends={}, joined_by=joined_by, groups=groups)


def seen_by_users(rig):
    """Return what each user sees, without the text of the filters, which a restore may word differently."""
    return [{**rig.sees(name), "where": None} for name in USERS]


def cells_given_by(rig, sids):
    """Return the cells that each of these entries of hr gives."""
    records = rig.kylin.project("hr").records
    return {sid: stored_cells(records.get(sid, {})) for sid in sids}


def test_an_empty_server_gets_the_same_access_and_then_the_same_backup(rig, here):
    for seed in range(60):
        random = Random(seed)
        build_server(rig, random, hidden_masks=False)
        project = rig.kylin.project("hr")
        for record in project.records.values():
            if record and random.random() < 0.5:
                record["A.ONE"] = random_filter(random)
        # Kylin doesn't show the restrictions of someone who administers the project.
        shown = [sid for sid in project.entries if not rig.kylin.administers(project, sid)]
        cells = cells_given_by(rig, shown)
        accounts = rig.accounts()
        entries = rig.state()
        seen = seen_by_users(rig)
        assert rig.job("backup")["msg"] is None
        first_backup = (here / "kylin-backup.yml").read_bytes()

        empty_server(rig)
        assert rig.job("apply", policy="kylin-backup.yml")["msg"] is None, seed
        assert (rig.accounts(), rig.state()) == (accounts, entries), seed
        assert seen_by_users(rig) == seen, seed
        assert cells_given_by(rig, shown) == cells, seed
        assert rig.job("backup")["changed"] is False, seed
        assert (here / "kylin-backup.yml").read_bytes() == first_backup, seed
        assert rig.job("audit", policy="kylin-backup.yml")["status"] == "ok", seed
    assert set(GROUPS) <= rig.kylin.groups


def test_the_stored_format_2_file_is_restored_and_backed_up_unchanged(rig, here):
    add_hr(rig.kylin)
    assert rig.job("apply", policy=str(FORMAT_2))["msg"] is None
    seen = rig.sees("carl")
    assert seen["tables"] == ["HR.DEPT", "HR.EMP"]
    assert seen["masks"] == ["HR.EMP.SALARY AS_NULL"]
    assert seen["dependent"] == ["HR.EMP.BONUS HR.EMP.GRADE A"]
    limits = rig.kylin.project("hr").records["user", "carl"]["HR.EMP"]
    values, _patterns = limits.groups[0].filters["REGION"]
    assert values == set(ODD_VALUES)
    assert rig.accounts()["user", "010"] == {"groups": ["R&D"], "disabled": True}
    rig.job("backup")
    written = DataLoader().load((here / "kylin-backup.yml").read_text("utf-8"))
    stored = DataLoader().load(FORMAT_2.read_text("utf-8"))
    for key in ("kylin_acl_users", "kylin_acl_groups", "kylin_acl_projects"):
        assert written[key] == stored[key]


@pytest.mark.parametrize(
    "rows", [{"GONE": ["x"]}, {"ID": ["1) or (1=1"]}, {"REGION": []}], ids=["dropped column", "injection", "no value"]
)
def test_a_table_whose_filter_a_policy_cannot_state_gets_no_row_and_a_warning(hr, here, rows):
    hr.give("user", "carl", "QUERY", merge(rows=rows), merge("HR.DEPT", only_if={"TITLE": {"HR.EMP.GRADE": ["A"]}}))
    assert warned(hr.job("backup"), "the table HR.EMP keeps its masks and gets no row")
    assert "# The table HR.DEPT keeps its masks" in (here / "kylin-backup.yml").read_text()
    empty_server(hr)
    assert hr.job("apply", policy="kylin-backup.yml")["msg"] is None
    assert hr.sees("carl")["where"] == {
        "HR.DEPT": "(((TITLE in ('0'))) AND ((TITLE in ('1'))))",
        "HR.EMP": "(((BONUS in (0))) AND ((BONUS in (1))))",
    }


def test_leaving_a_table_out_never_unmasks_what_another_entry_gives(hr, here):
    hr.give("user", "ann")
    hr.give("group", "team", "QUERY", merge(rows={"ID": ["1+1"]}, masks={"SALARY": "AS_NULL"}))
    assert warned(hr.job("backup"), "keeps its masks")
    empty_server(hr)
    assert hr.job("apply", policy="kylin-backup.yml")["msg"] is None
    assert hr.sees("ann")["masks"] == ["HR.EMP.SALARY AS_NULL"]
    assert hr.sees("bob")["where"]["HR.EMP"] == "(((SALARY in (0))) AND ((SALARY in (1))))"


def test_what_kylin_hides_is_restored_as_no_table(hr, here):
    hr.give("group", "team", "ADMIN")
    hr.give("user", "ann")
    hr.kylin.add_project("bare").entries["user", "carl"] = ("QUERY", True)
    result = hr.job("backup")
    assert warned(result, "ADMIN through a group") and warned(result, "the project has no table")
    empty_server(hr)
    assert hr.job("apply", policy="kylin-backup.yml")["msg"] is None
    for project, name in (("hr", "ann"), ("bare", "carl")):
        assert ("user", name) in hr.entries(project)
        record = hr.kylin.project(project).records.get(("user", name), {})
        assert given_by({"A.B": {}, "HR.EMP": {}}, [record])["tables"] == []
    assert not hr.policy(user("ann", "QUERY"), project="hr")["changed"]


def test_a_name_that_ends_in_a_no_break_space_is_warned_of(hr, here):
    hr.add("dora\xa0")
    assert warned(hr.job("backup"), r"user 'dora\xa0'")


@pytest.mark.parametrize("login", ["ADMIN", "deploy"])
def test_an_export_never_brings_anyone_back_unrestricted(hr, here, login):
    hr.add("deploy")
    hr.give("user", "deploy", "ADMIN")
    hr.give("group", "ROLE_MODELER", "ADMIN")
    hr.give("group", "team", "QUERY", merge(masks={"SALARY": "AS_NULL"}, rows={"REGION": ["EU"]}))
    hr.give("user", "ann")
    hr.options["username"] = login
    seen = {name: hr.sees(name) for name in ("ann", "bob")}
    assert hr.job("export")["msg"] is None
    text = (here / "kylin-acl.yml").read_text()
    assert "tables: all" in text and "exclusive" not in text and "complete" not in text
    for sid in (("group", "team"), ("user", "ann")):
        hr.kylin.revoke(hr.kylin.project("hr"), sid)
    assert hr.job("apply", policy="kylin-acl.yml", enforcement="assume")["msg"] is None
    assert {name: hr.sees(name) for name in ("ann", "bob")} == seen
    assert seen["bob"]["masks"]


def test_an_export_of_a_project_without_restrictions_states_no_tables(hr, here):
    hr.give("group", "team", "ADMIN")
    hr.give("user", "ann")
    hr.give("user", "carl")
    assert hr.job("export")["warnings"] == [] and "tables" not in (here / "kylin-acl.yml").read_text()
