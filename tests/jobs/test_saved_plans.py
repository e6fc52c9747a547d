"""What was reviewed is what is applied."""

import copy
import itertools
import json
import shutil
from pathlib import Path
from random import Random

import pytest
from simulator.server import Reply
from support.chance import USERS, accepting, build_server, random_policy
from support.hr import EU, merge
from support.rig import group, names, user, warned

# Never edit these: they stand for the plans that users have stored.
FIXTURES = Path(__file__).parent.parent / "fixtures"
pytestmark = pytest.mark.usefixtures("here")


def plan(rig, *entries, **settings):
    return rig.job("plan", projects=[{"name": "hr", "entries": list(entries)}], **settings)


def apply(rig, **settings):
    return rig.job("apply", from_plan="kylin-plan.json", **settings)


@pytest.mark.parametrize("impact", [True, False])
@pytest.mark.parametrize("tables", [{}, {"tables": "all"}, {"tables": [{"name": "HR.DEPT"}]}])
def test_an_entry_that_someone_has_made_since_is_left_alone(hr, tables, impact):
    plan(hr, user("carl", "QUERY", **tables), user("bob", "QUERY"), impact=impact)
    hr.give("user", "carl", "QUERY", merge(rows={"REGION": ["EU"]}))
    assert "someone has changed the entry of user 'carl'" in apply(hr)["msg"]
    assert (hr.server.writes, hr.sees("carl")["filtered"]) == ([], ["HR.EMP"])


@pytest.mark.parametrize("is_revoke", [False, True], ids=["another filter", "revoke"])
def test_a_plan_is_refused_if_a_filtered_table_of_its_entry_has_been_unloaded_since(hr, is_revoke):
    hr.give("user", "ann", "QUERY", merge(rows={"REGION": ["EU", "US"]}))
    only_eu = [{"name": "HR.EMP", "rows": [{"column": "REGION", "in": ["EU"]}]}]
    desired = user("ann") if is_revoke else user("ann", "QUERY", tables=only_eu)
    assert plan(hr, desired)["msg"] is None
    del hr.kylin.project("hr").tables["HR.EMP"]
    cause = "someone has changed the entry of user 'ann'" if is_revoke else "project 'hr' has no table 'HR.EMP'"
    assert cause in apply(hr)["msg"]
    assert hr.server.writes == []


def test_what_the_plan_does_not_touch_may_change_and_stays(hr):
    hr.give("user", "ann")
    plan(hr, user("carl", "QUERY"), exclusive=True)
    hr.give("user", "bob", "ADMIN")
    assert names(apply(hr, exclusive=True)["changes"]) == ["ann", "carl"]
    assert set(hr.entries("hr")) == {("user", "bob"), ("user", "carl")}
    assert apply(hr)["status"] == "ok"


@pytest.mark.parametrize(
    "change",
    [
        lambda rig: rig.entries("hr").update({("user", "ann"): ("MANAGEMENT", True)}),
        lambda rig: rig.entries("hr").update({("user", "ann"): ("OPERATION", False)}),
        lambda rig: rig.entries("hr").pop(("user", "ann")),
        lambda rig: rig.give("user", "ann", "OPERATION", merge(hide=["SSN"])),
        lambda rig: rig.give("user", "bob"),
        lambda rig: rig.kylin.users["carl"].groups.append("ROLE_MODELER"),
    ],
    ids=["permission", "data_query", "revoked", "restricted", "an entry for the leaver", "a group"],
)
def test_a_plan_is_refused_whole_if_anything_that_it_starts_from_has_changed(hr, change):
    hr.give("user", "ann", "OPERATION")
    users = [{"name": "bob", "state": "absent"}, {"name": "carl", "disabled": True}]
    plan(hr, user("ann", "QUERY", tables=[{"name": "HR.EMP", "rows": EU}]), users=users)
    change(hr)
    assert "Since the plan was made" in apply(hr)["msg"]
    assert hr.server.writes == []


@pytest.mark.parametrize(
    "change",
    [
        lambda rig: rig.kylin.users["carl"].groups.append("team"),
        lambda rig: rig.kylin.project("hr").tables.update({"HR.NEW": {"ID": "integer"}}),
        lambda rig: rig.kylin.project("hr").tables["HR.EMP"].update(CARD="varchar(20)"),
        lambda rig: rig.kylin.revoke(rig.kylin.project("hr"), ("group", "ALL_USERS")),
    ],
    ids=["a new member", "a new table", "a new column", "a mask is gone"],
)
def test_a_plan_is_refused_if_anyone_would_gain_more_than_it_recorded(hr, change):
    hr.kylin.project("hr").records["group", "ALL_USERS"] = None
    hr.give("group", "ALL_USERS", "QUERY", merge(masks={"SALARY": "AS_NULL"}), data_query=False)
    plan(hr, group("team", "QUERY", data_query=True))
    change(hr)
    assert "would now gain more than the plan recorded" in apply(hr)["msg"]
    assert hr.server.writes == []


def test_a_pattern_means_the_tables_that_it_matched_then(hr):
    plan(hr, user("carl", "QUERY", tables=[{"name": "SALES.*"}]))
    hr.kylin.project("hr").tables["SALES.NEW"] = {"ID": "integer"}
    assert apply(hr)["msg"] is None
    assert hr.sees("carl")["tables"] == ["SALES.ORDERS", "SALES.REFUNDS"]


@pytest.mark.parametrize("seeds", [range(start, start + 10) for start in range(0, 40, 10)], ids=str)
@pytest.mark.usefixtures("overlooking_group_admins")
def test_a_run_that_dies_after_any_write_is_finished_by_the_same_plan(rig, seeds):
    def outcome():
        return rig.accounts(), rig.state(), [rig.sees(name) for name in USERS if name in rig.kylin.users]

    for seed in seeds:
        random = Random(seed)
        build_server(rig, random, hidden_masks=False)
        if seed % 2:
            rig.use_defaults()
        policy = accepting(random_policy(random))
        start = copy.deepcopy(rig.kylin)
        assert rig.job("plan", **policy)["msg"] is None
        rig.run(**policy)
        expected = outcome()
        for writes in itertools.count(1):
            rig.kylin = rig.server.backend.kylin = copy.deepcopy(start)
            rig.server.log.clear()
            Path("kylin-plan.json.done").unlink(missing_ok=True)

            def is_dead(request, writes=writes):
                return sum(earlier.is_write for earlier in rig.server.log if earlier is not request) >= writes

            rig.server.inject(lambda request, proceed: Reply(401), is_dead)
            has_died = apply(rig)["msg"] is not None
            rig.server.faults.clear()
            assert apply(rig)["msg"] is None, (seed, writes)
            assert outcome() == expected, (seed, writes)
            if not has_died:
                break


def test_the_recorded_rules_and_those_now_set_must_both_pass(hr, here):
    for name in ("ann", "bob"):
        hr.give("user", name, "OPERATION")
    lowered = [user(name, "QUERY", data_query=False) for name in ("ann", "bob")]
    plan(hr, *lowered, max_users_losing=2)
    assert "max_users_losing is 1" in apply(hr, max_users_losing=1)["msg"]
    assert "max_users_losing is 1" in plan(hr, *lowered, max_users_losing=1)["msg"]
    assert "## Refused" in (here / "kylin-plan.md").read_text() and not (here / "kylin-plan.json").exists()
    assert "can be applied until" not in (here / "kylin-plan.md").read_text()
    assert "a refused plan saves no file" in apply(hr)["msg"]

    hr.give("group", "team")
    plan(hr, group("team"), max_users_losing=0)
    hr.kylin.users["carl"].groups.append("team")
    assert "max_users_losing is 0" in apply(hr, max_users_losing=100)["msg"]
    assert "kylin_acl_unmanaged now spares" in apply(hr, unmanaged=[{"type": "group", "name": "*"}])["msg"]
    assert hr.server.writes == []


def test_no_file_holds_a_password_and_the_apply_takes_it_from_the_variable(hr, here):
    passwords = {"dora": "F1rst#day"}
    hr.job("plan", users=[{"name": "dora"}], initial_passwords=passwords, result_file="result.json")
    assert [file.name for file in here.iterdir() if "F1rst" in file.read_text() or "Secret" in file.read_text()] == []
    assert apply(hr, initial_passwords=passwords)["msg"] is None
    assert hr.kylin.users["dora"].password == "F1rst#day"


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda text: text[:200], "isn't JSON"),
        (lambda text: text.replace("QUERY", "ADMIN"), "digest doesn't match"),
        (lambda text: text.replace('"version": 4', '"version": 5'), "Upgrade the collection"),
        (lambda text: "[]", "this is no plan"),
    ],
)
def test_a_damaged_or_later_plan_is_refused_with_the_cause(hr, here, edit, words):
    plan(hr, user("carl", "QUERY"))
    (here / "kylin-plan.json").write_text(edit((here / "kylin-plan.json").read_text()))
    hr.server.log.clear()
    assert words in apply(hr)["msg"] and hr.server.log == []


def test_without_impact_both_files_say_so_and_a_project_admin_can_plan(hr, here):
    hr.give("user", "ann", "ADMIN")
    hr.options["username"] = "ann"
    assert plan(hr, user("carl", "QUERY"), impact=False)["msg"] is None
    assert sorted(file.name for file in here.iterdir()) == ["kylin-plan.json", "kylin-plan.md"]
    assert all("impact was not worked out" in file.read_text() for file in here.iterdir())
    assert names(apply(hr)["changes"]) == ["carl"]


def stored_gains(impact):
    """Return an impact's gains, sorted. Those that only a gap causes are left out, since version 1 knew no gaps."""
    gains = []
    for row in impact:
        for gain in row["gains"]:
            if gain.get("only") != "enforced":
                gains.append((row["users"], gain["what"], str(gain["table"]), str(gain["column"])))
    return sorted(gains)


@pytest.mark.parametrize("version", [1, 2, 3])
def test_the_stored_plan_is_applied_to_its_own_server_alone(hr, monkeypatch, version):
    hr.use_defaults()
    hr.give("user", "bob", "OPERATION", merge(rows={"REGION": ["EU"]}))
    hr.give("user", "carl")
    shutil.copy(FIXTURES / f"plan-{version}.json", "kylin-plan.json")
    assert "made for another server" in apply(hr)["msg"] and hr.server.log == []

    monkeypatch.setenv("http_proxy", hr.server.origin)  # so that the plan's address leads to the simulator
    hr.options["url"] = "http://kylin.example.com/kylin"
    settings = {}
    if version < 3:  # the enforcement that they recorded was the default, which counts as unset
        assert "restrictions wouldn't hold" in apply(hr)["msg"]
        assert "doesn't say which policy" in apply(hr, projects=[])["msg"] and hr.server.writes == []
        settings = {"enforcement": "report"}
    result = apply(hr, **settings)
    recorded = json.loads(Path("kylin-plan.json").read_text())
    assert (result["msg"], result["account_changes"]) == (None, recorded["account_changes"])
    assert stored_gains(recorded["impact"])
    assert stored_gains(result["impact"]) == stored_gains(recorded["impact"])
    assert hr.sees("dora")["masks"] == ["HR.EMP.SALARY AS_NULL"] and set(hr.entries("hr")) == {("group", "team")}
    assert warned(result, "will still show hidden columns")
