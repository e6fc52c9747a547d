"""Input that is only suspicious is applied, with a warning that names it."""

import pytest
from support.hr import EU
from support.rig import user, warned


@pytest.mark.parametrize(
    ("limits", "words"),
    [
        ({"hide": ["SALARY"]}, "drops the hide of SALARY"),
        ({"columns": ["ID", "REGION"]}, "drops the columns of ACTIVE"),
        ({"masks": {"SALARY": "AS_NULL"}}, "drops the mask of SALARY"),
        ({"rows": [{"column": "ID", "in": [1]}]}, "drops the rows"),
    ],
)
def test_an_exact_table_that_drops_what_a_pattern_sets(hr, limits, words):
    pattern = {"name": "HR.*", **limits}
    assert warned(hr.wish(user("ann", "QUERY", tables=[pattern, {"name": "HR.EMP", "rows": EU}]), project="hr"), words)
    assert hr.wish(user("ann", "QUERY", tables=[pattern, {"name": "HR.EMP", **limits}]), project="hr")["warnings"] == []


def test_absent_beside_a_list_deletes_the_whole(hr, here):
    groups = [{"name": "team", "state": "absent", "members": ["ann"]}]
    hr.job("plan", groups=groups)
    assert (
        "also for user 'bob'; to take out only those listed, use remove_members" in (here / "kylin-plan.md").read_text()
    )
    assert warned(hr.run(users=[{"name": "ann", "state": "absent", "groups": ["team"]}]), "use remove_groups")
    assert warned(hr.wish(user("bob", tables=[{"name": "HR.EMP"}]), project="hr"), "revokes the whole entry")


@pytest.mark.parametrize(
    "policy",
    [
        {"users": [{"name": "dorra", "disabled": True}]},
        {"users": [{"name": "dorra", "remove_groups": ["team"]}]},
        {"groups": [{"name": "dorra", "remove_members": ["ann"]}]},
    ],
)
def test_taking_from_someone_who_does_not_exist(hr, policy):
    assert warned(hr.run(**policy), "'dorra' to take anything from")
    assert hr.run(**policy)["warnings"] == []
