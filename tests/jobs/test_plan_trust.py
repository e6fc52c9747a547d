"""A saved plan is applied once, in time, and only as it was reviewed."""

import json
from datetime import timedelta
from pathlib import Path

import pytest
from ansible_collections.olap.kylin.plugins.module_utils._spec.checking import today
from ansible_collections.olap.kylin.plugins.plugin_utils._jobs import saved_plan
from simulator.server import Reply
from support.faults import instead
from support.hr import merge
from support.rig import group, user, warned

pytestmark = pytest.mark.usefixtures("here")
SALARY_RULE = {"project": "hr", "columns": ["*.SALARY"]}
GRADE_A = {"column": "GRADE", "in": ["A"]}


def plan(rig, *entries, **settings):
    return rig.job("plan", **{"projects": [{"name": "hr", "entries": list(entries)}], **settings})


def apply(rig, **settings):
    return rig.job("apply", from_plan="kylin-plan.json", **settings)


def summary():
    return Path("kylin-plan.md").read_text()


def first_heading():
    """Return the heading that follows the summary's title."""
    _title, heading, *_rest = summary().split("\n\n")
    return heading


@pytest.mark.parametrize(("kind", "mentions"), [("rows", 2), ("only_if", 1)])
def test_the_summary_shows_the_one_value_that_is_added_to_sixty(hr, kind, mentions):
    def tables(values):
        limits = {"rows": [{"column": "REGION", "in": values}], "only_if": {"BONUS": {"HR.EMP.REGION": values}}}
        return [{"name": "HR.EMP", kind: limits[kind]}]

    values = [f"a region with the number {number}" for number in range(60)]
    hr.policy(user("ann", "QUERY", tables=tables(values)), project="hr")
    plan(hr, user("ann", "QUERY", tables=tables([*values, "zanzibar"])))
    assert summary().count("REGION is 'zanzibar'") == mentions
    assert "number 1" not in summary()


def test_the_summary_shows_expiry_comments_and_erased_restrictions(hr):
    hr.give("user", "bob", "OPERATION")
    plan(
        hr,
        user("ann", "QUERY", expires="2099-03-31", comment="Ticket 4711"),
        user("bob", "QUERY"),
        keep_restrictions=False,
        impact=False,
        plan_days=99_999,
    )
    for words in (
        "# expires 2099-03-31",
        "# comment: Ticket 4711",
        "restrictions are erased",
        "until the end of 2099-03-31",
    ):
        assert words in summary()


def test_a_refusal_comes_before_all_else(hr):
    plan(hr, user("ghost", "QUERY"))
    assert first_heading() == "## Refused"
    assert "Nothing would change" not in summary()


@pytest.mark.parametrize("impact", [True, False])
def test_a_new_system_administrator_comes_first_among_the_gains(hr, impact):
    hr.add("zed")
    hr.give("user", "ann", "QUERY", merge(masks={"SALARY": "AS_NULL"}))
    plan(hr, user("ann", "QUERY", tables="all"), users=[{"name": "zed", "groups": ["ROLE_ADMIN"]}], impact=impact)
    assert summary().split("## Gains\n\n")[1].startswith("- zed will become a system administrator")


@pytest.mark.parametrize(
    ("fault", "files_left"),
    # Invalid input gets a new summary that says why it was refused. A failed login gets none.
    [({"password": "wrong"}, []), ({"projects": "{"}, ["kylin-plan.md"]), ({"timeout": "soon"}, ["kylin-plan.md"])],
)
def test_a_plan_that_fails_leaves_none_of_the_earlier_files_and_no_other_is_removed(hr, here, fault, files_left):
    plan(hr, user("ann", "QUERY"))
    apply(hr)
    assert len(list(here.iterdir())) == 3
    assert plan(hr, **fault)["status"] == "failed"
    assert [path.name for path in here.iterdir()] == files_left
    if files_left:
        assert "## Refused" in summary()
    Path("kylin-plan.md").write_text("My own notes")
    assert plan(hr, **fault)["status"] == "failed" and summary() == "My own notes"


def test_with_its_receipt_a_plan_writes_nothing_more(hr):
    plan(hr, users=[{"name": "temp"}])
    assert apply(hr, check_mode=True)["status"] == "changed"
    assert apply(hr)["status"] == "changed"
    assert apply(hr)["status"] == "ok"
    hr.kylin.remove(("user", "temp"))
    assert "has been applied" in apply(hr)["msg"] and "temp" not in hr.kylin.users


def test_another_plans_receipt_does_not_count(hr):
    plan(hr, user("ann", "QUERY"))
    apply(hr)
    receipt = Path("kylin-plan.json.done").read_text()
    plan(hr, user("bob", "QUERY"))
    Path("kylin-plan.json.done").write_text(receipt)
    assert apply(hr)["status"] == "changed"


@pytest.mark.parametrize(("days_of_access", "settings"), [(1, {}), (1, {"plan_days": 9}), (9, {"plan_days": 1})])
def test_a_plan_ends_with_what_it_grants_or_after_its_days(hr, monkeypatch, days_of_access, settings):
    plan(hr, user("ann", "QUERY", expires=str(today() + timedelta(days_of_access))), **settings)
    monkeypatch.setattr(saved_plan, "today", lambda: today() + timedelta(days=2))
    assert "could be applied only until" in apply(hr)["msg"] and hr.server.writes == []
    monkeypatch.setattr(saved_plan, "today", lambda: today() + timedelta(days=1))
    assert apply(hr)["status"] == "changed"


@pytest.mark.parametrize("entry", [user("ann", "QUERY"), user("ann")], ids=["overwrite", "revoke"])
def test_a_mask_that_is_added_after_the_plan_is_never_erased(hr, entry):
    hr.give("user", "ann", "OPERATION")
    plan(hr, entry, keep_restrictions=False, impact=False)
    hr.give("user", "ann", "OPERATION", merge(masks={"SALARY": "AS_NULL"}))
    assert "someone has changed the entry" in apply(hr)["msg"] and hr.sees("ann")["masks"]


def test_an_option_that_a_saved_plan_ignores_is_named(hr):
    hr.give("user", "ann")
    plan(hr, exclusive=True)
    assert not warned(apply(hr, exclusive=True, check_mode=True), "ignores")
    assert warned(apply(hr, exclusive=False), "A saved plan ignores kylin_acl_exclusive")


def test_a_move_between_groups_by_hand_does_not_pass_for_the_membership_that_the_plan_adds(hr):
    hr.add("dora", groups=["finance"])
    hr.add(groups=["staff"])
    hr.give("group", "finance")
    plan(hr, user("dora", "QUERY", data_query=True), users=[{"name": "dora", "groups": ["staff"]}])
    hr.kylin.users["dora"].groups = ["staff", "ALL_USERS"]
    assert "would now gain more than the plan recorded" in apply(hr)["msg"] and hr.server.writes == []


def test_a_plan_that_demotes_and_grants_is_finished_after_an_interruption_at_the_grant(hr):
    def is_grant(request):
        return request.is_write and request.path.startswith("access")

    hr.add("root", groups=["ROLE_ADMIN"])
    plan(hr, user("root", "QUERY", data_query=True), users=[{"name": "root", "remove_groups": ["ROLE_ADMIN"]}])
    hr.server.inject(instead(Reply(401)), is_grant, times=1)
    assert apply(hr)["status"] == "failed" and not hr.kylin.users["root"].is_admin
    assert apply(hr)["msg"] is None
    assert hr.entries("hr") == {("user", "root"): ("QUERY", True)}


def test_a_gap_that_opens_after_the_plan_refuses_it(hr):
    plan(hr, user("ann", "QUERY", tables=[{"name": "HR.DEPT"}]))
    hr.use_defaults()
    assert "would now gain more than the plan recorded" in apply(hr)["msg"]


@pytest.mark.parametrize(("then", "now"), [("require", "assume"), ("report", "require")])
def test_the_stricter_enforcement_holds(hr, then, now):
    plan(hr, user("ann", "QUERY", tables=[{"name": "*", "masks": {"SALARY": "AS_NULL"}}]), enforcement=then)
    hr.kylin.project("hr").override({"kylin.query.pushdown-enabled": True})
    assert "restrictions wouldn't hold" in apply(hr, enforcement=now)["msg"]


def test_the_recorded_protect_holds_although_the_apply_sets_none(hr):
    rules = [{**SALARY_RULE, "allow": [{"type": "group", "name": "team"}]}]
    plan(hr, user("ann", "QUERY"), protect=rules)
    hr.kylin.users["ann"].groups.remove("team")
    assert "protect forbids" in apply(hr)["msg"] and hr.server.writes == []


@pytest.mark.parametrize(
    ("guard", "words"),
    [
        ({"protect": [SALARY_RULE]}, "protect forbids"),
        ({"allow_widening": False}, "allow_widening is false"),
        ({"max_revocations": 0}, "max_revocations is 0"),
        ({"max_users_losing": 0}, "max_users_losing is 0"),
    ],
)
def test_a_guard_that_is_set_only_for_the_apply_holds(hr, guard, words):
    hr.give("user", "carl")
    plan(hr, group("team", "QUERY"), user("carl"), impact=False)
    assert words in apply(hr, **guard)["msg"] and hr.server.writes == []


@pytest.mark.parametrize("limits", [{}, {"max_revocations": 3}, {"max_users_losing": 3}])
def test_no_job_warns_of_an_option_that_nobody_set(hr, limits):
    projects = [{"name": "hr", "entries": [user("ann", "QUERY", tables=[{"name": "HR.EMP"}])]}]
    results = [hr.job("plan", projects=projects, **limits), apply(hr), apply(hr)]
    results += [hr.job(name, projects=projects) for name in ("validate", "apply", "audit")]
    results += [hr.job(name) for name in ("backup", "adopt", "report")]
    assert [(result["msg"], result["warnings"]) for result in results] == [(None, [])] * len(results)


def test_given_the_policy_a_plan_is_refused_once_a_later_commit_has_changed_it(hr):
    def write(*names):
        entries = "".join(f"      - {{type: user, name: {name}, permission: QUERY}}\n" for name in names)
        Path("access.yml").write_text(f"kylin_acl_projects:\n  - name: hr\n    entries:\n{entries}")

    write("ann", "bob")
    hr.job("plan", policy="access.yml")
    write("ann")
    assert "made from another policy" in apply(hr, policy="access.yml")["msg"] and hr.server.writes == []
    write("ann", "bob")
    Path("moved.yml").write_text("# A comment\n" + Path("access.yml").read_text())
    assert apply(hr, policy="moved.yml")["status"] == "changed"


def test_a_plan_lasts_seven_days_or_until_an_account_that_it_grants_to_expires(hr):
    plan(hr, user("bob", "QUERY"))
    assert f"until the end of {today() + timedelta(7)}" in summary()
    plan(hr, user("bob", "QUERY"), users=[{"name": "bob", "expires": str(today() + timedelta(2))}])
    assert f"until the end of {today() + timedelta(2)}" in summary()


def test_a_plan_records_what_will_stay_unmet_and_its_apply_fails_on_that(hr):
    hr.give("group", "team")
    hr.give("user", "ann", "QUERY", merge(masks={"SALARY": "AS_NULL"}))
    hr.give("user", "carl")
    assert plan(hr, user("ann"), user("carl"), revoke_only=True)["status"] == "changed"
    assert first_heading() == "## What will stay unmet"
    result = apply(hr)
    assert "remains for user 'ann'" in result["msg"] and set(hr.entries("hr")) == {("group", "team"), ("user", "ann")}
    assert Path("kylin-plan.json.done").exists() and "remains for user 'ann'" in apply(hr)["msg"]


def test_a_revoke_only_plan_that_fails_leaves_no_plan(hr):
    hr.give("user", "carl")
    assert plan(hr, user("carl"), revoke_only=True, max_revocations=0)["status"] == "failed"
    assert not Path("kylin-plan.json").exists()


def test_a_plan_with_a_rule_and_without_keep_restrictions_is_accepted_by_its_apply(hr):
    plan(hr, user("ann", "QUERY"), keep_restrictions=False, protect=[{**SALARY_RULE, "by": "mask"}])
    assert apply(hr)["msg"] is None and hr.sees("ann")["masks"]


def test_a_plan_without_impact_asks_for_the_entries_that_its_policy_stated(hr):
    hr.give("group", "team", "QUERY", merge(hide=["SSN"]))
    own = user("bob", "QUERY", tables=[{"name": "HR.EMP", "rows": [{"column": "REGION", "in": ["EU"]}]}])
    plan(hr, own, group("team", "QUERY", tables=[{"name": "*", "hide": ["SSN"]}]), impact=False)
    assert apply(hr, check_mode=True)["status"] == "changed"
    hr.give("group", "team", "QUERY", merge(hide=["BONUS"]))
    assert "someone has changed the entry of group 'team'" in apply(hr)["msg"]


@pytest.mark.parametrize("goal", ["restricted", "system administrator"])
@pytest.mark.parametrize("writes", [1, 2])
def test_a_plan_about_an_admin_through_a_group_is_finished_after_an_interruption(hr, goal, writes):
    hr.add("ann", groups=["owners"])
    hr.add(groups=["old"])
    hr.give("user", "ann", "QUERY", merge(rows={"REGION": ["EU"]}))
    hr.give("user", "carl")
    if goal == "restricted":
        hr.give("group", "owners", "ADMIN")
        entry = user("ann", "QUERY", tables=[{"name": "HR.EMP", "hide": ["SSN"]}])
        plan(hr, entry, users=[{"name": "ann", "remove_groups": ["owners"]}])
    else:
        plan(
            hr,
            user("carl"),
            users=[{"name": "ann", "groups": ["ROLE_ADMIN"]}],
            groups=[{"name": "old", "state": "absent"}],
        )
    hr.server.inject(instead(Reply(401)), lambda request: request.is_write and len(hr.server.writes) > writes)
    assert apply(hr)["status"] == "failed"
    hr.server.faults.clear()
    assert apply(hr)["msg"] is None
    if goal == "restricted":
        assert hr.sees("ann")["tables"] == ["HR.EMP"]
    else:
        assert "old" not in hr.kylin.groups


def test_a_higher_permission_than_the_plan_approved_is_refused(hr):
    hr.add(groups=["leads"])
    hr.give("group", "leads", "OPERATION")
    plan(hr, users=[{"name": "carl", "groups": ["leads"]}])
    hr.give("group", "leads", "MANAGEMENT")
    assert "would now gain more than the plan recorded" in apply(hr)["msg"] and hr.server.writes == []


def test_max_revocations_counts_the_part_of_a_plan_that_is_made_already(hr):
    hr.give("user", "ann")
    hr.give("user", "bob")
    plan(hr, user("ann"), user("bob"))
    hr.kylin.revoke(hr.kylin.project("hr"), ("user", "ann"))
    assert "has 2 revocations" in apply(hr, max_revocations=1)["msg"] and hr.server.writes == []


@pytest.mark.parametrize(
    ("after", "words"),
    [
        (lambda values: [{"column": "REGION", "in": values}], "(was only where GRADE is 'A' and REGION matches one of"),
        (lambda values: [GRADE_A, {"column": "REGION", "in": values, "like": ["%"]}], "takes REGION is like '%'"),
    ],
    ids=["a condition is dropped", "a like is added"],
)
def test_the_summary_shows_a_change_beside_sixty_values(hr, after, words):
    values = [f"a region with the number {number}" for number in range(60)]
    before = [GRADE_A, {"column": "REGION", "in": values}]
    hr.policy(user("ann", "QUERY", tables=[{"name": "HR.EMP", "rows": before}]), project="hr")
    plan(hr, user("ann", "QUERY", tables=[{"name": "HR.EMP", "rows": after(values)}]))
    assert words in summary() and "number 1" not in summary()


@pytest.mark.parametrize(
    ("grave", "words"),
    [
        (user("zed", "ADMIN"), "The user zed will be ADMIN of hr"),
        (group("ALL_USERS", "QUERY", tables=[]), "Every user"),
    ],
)
def test_four_hundred_small_gains_do_not_hide_a_grave_one(hr, grave, words):
    hr.add("zed", *(f"u{number}" for number in range(400)))
    small = []
    for number in range(400):
        hr.give("user", f"u{number}", "QUERY", merge(rows={"ID": ["0"]}))
        tables = [{"name": "HR.EMP", "rows": [{"column": "ID", "in": [0, number + 1]}]}]
        small.append(user(f"u{number}", "QUERY", tables=tables))
    plan(hr, *small, grave)
    assert summary().split("## Gains\n\n")[1].startswith(f"- {words}")


def test_a_narrower_filter_reads_as_a_loss(hr):
    hr.add(*(f"u{number}" for number in range(11)), groups=["team"])
    hr.give("group", "team", "QUERY", merge(rows={"REGION": ["EU", "UK"]}))
    rows = [{"column": "REGION", "in": ["EU"]}]
    plan(hr, group("team", "QUERY", tables=[{"name": "*", "except": ["HR.EMP"]}, {"name": "HR.EMP", "rows": rows}]))
    assert "13 members of team will lose rows of HR.EMP, and see only those where REGION is 'EU'" in summary()


def test_a_gain_that_is_the_same_as_stored_and_as_enforced_is_recorded_once(hr, here):
    hr.job("plan", projects=[{"name": "hr", "entries": [user("carl", "QUERY")]}])
    assert [row["basis"] for row in json.loads((here / "kylin-plan.json").read_text())["ceilings"]] == ["stored"]
