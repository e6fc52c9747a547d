"""A list of people, as HR exports it and as spreadsheets save it."""

from pathlib import Path

import pytest
from support.commands import TESTS

CLEAN = """\
user,groups,expires,disabled,comment
ann,team|finance,,,
bob,,,,
José,team,2099-01-01,false,"a, b"
carl,team,,true,
"""
QUOTED = '"User","Groups","Disabled"\n"ann","team",\n" ANN ","finance",\n"bob",,\n"José","team",\n"carl","team","TRUE"'
SAVED = {
    "clean": CLEAN.encode(),
    "Excel's CSV UTF-8": CLEAN.replace("\n", "\r\n").replace("true", "TRUE").encode("utf-8-sig"),
    "Excel in Germany": ("sep=;\r\n" + CLEAN.replace(",", ";") + ";;;;\r\n").encode("utf-8-sig"),
    "Excel's Unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "LibreOffice, all quoted": QUOTED.encode(),
    "with accents apart, as on macOS": CLEAN.replace("é", "e\u0301").encode(),
    "typed with spaces": CLEAN.replace(",", ", ").encode(),
    "with labels above": ("# From HR\nExported:,3 March\n" + CLEAN).encode(),
    "without its last line end": CLEAN.rstrip().encode(),
    "with a heading": ("Staff of March,,,,\n,,,,\n" + CLEAN.replace("|", " | ")).encode(),
}


def users(rig):
    """Return the groups of each user but ADMIN, and whether they are disabled."""
    return {name: account for (kind, name), account in rig.accounts().items() if kind == "user" and name != "ADMIN"}


def apply_list(rig, content):
    """Save this text or these bytes as a list of people, apply it, and return the result."""
    if isinstance(content, str):
        content = content.encode()
    Path("people.csv").write_bytes(content)
    return rig.job("apply", policy="people.csv")


@pytest.mark.parametrize("way", SAVED)
def test_a_list_gives_the_same_accounts_however_it_was_saved(hr, here, way):
    hr.kylin.groups.add("finance")
    assert apply_list(hr, SAVED[way])["msg"] is None
    assert users(hr) == {
        "ann": {"groups": ["finance", "team"], "disabled": False},
        "bob": {"groups": [], "disabled": False},
        "carl": {"groups": ["team"], "disabled": True},
        "José": {"groups": ["team"], "disabled": False},
    }


def test_without_the_column_groups_stay_and_with_it_nobody_leaves_role_admin(hr, here):
    hr.add("root", groups=["ROLE_ADMIN", "team"])
    result = apply_list(hr, "user\nann\nroot\n")
    assert result["msg"] is None and not result["changed"]
    assert apply_list(hr, "user,groups\nroot,\n")["msg"] is None
    assert users(hr)["root"]["groups"] == ["ROLE_ADMIN"]


def test_a_day_that_has_passed_disables_the_user(hr, here):
    assert apply_list(hr, "user,expires\nann,2020-01-01\n")["msg"] is None
    assert users(hr)["ann"]["disabled"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("user,groups\n", "line 1: no user follows the column titles"),
        ("user,groups\n,team\n", "line 2: user is missing or empty"),
        ("user,group\nann,team\n", "unknown column 'group'; did you mean 'groups'?"),
        ("user,groups\nann,team,finance\n", "line 2: a cell has no column title"),
        ('user,groups\nann,"team,finance"\n', "group 'team,finance' doesn't exist"),
        ("user,expires\nann,03/04/2027\n", "line 2: expires is '03/04/2027'; it must be a day such as 2027-03-31"),
        ("user,expires\nann,2099-01-01\nAnn,\n", "line 3: user 'ann' has a different expires at people.csv, line 2"),
        ("user,disabled\nann,yes\nann,no\n", "line 3: user 'ann' has a different disabled"),
        ("user,disabled\nann,WAHR\n", "it must be true or false"),
        ("ann,team\nuser,groups\nzoe,team\n", "line 1: this row stands above the column titles, which are on line 2"),
        ("ann,\nuser,groups\nzoe,team\n", "line 1: this row stands above"),
        ("Staff of March\nann\nuser\nzoe\n", "line 2: this row stands above"),
        ("Ann Lee\nuser\nZoe Ray\n", "line 1: this row stands above"),
        ("Zoe Ray\nuser\nBob Hill\nAnn Lee\n", "line 1: this row stands above"),
        ("ann,team,,false\nuser,groups,expires,disabled\nzoe,,,\n", "line 1: this row stands above"),
        ("user,groups\nann,team\nbo", "line 3: the last row lacks some of its cells and its line end"),
        ("user,groups,disabled\nann,team", "line 2: the last row lacks some of its cells and its line end"),
        ("user,groups\nann,team\nUser, Groups\nbob,\n", "line 3: this row repeats the column titles"),
        ("user\nann\nuser\nbob\n", "line 3: this row repeats the column titles"),
        ("user\nann\n# bob\n", "line 3: this row starts with #"),
        ("groups,user\nteam,ann\n#,bob\n", "line 3: this row starts with #"),
        ("user\nann\n(10 rows)\n", "line 3: '(10 rows)' looks like a footer"),
        ("user,groups\nann,\n\n10 rows selected.\n", "line 4: '10 rows selected.' looks like a footer"),
        ("user,comment\nann,\nTotal,1\n", "line 3: 'Total' looks like a footer"),
        ("user\nann\nExported: 3 March\n", "line 3: 'Exported: 3 March' looks like a footer"),
        ("user,groups\n----,------\nann,\n", "line 2: '----' looks like a footer"),
        ("user,expires\nann,1601-01-01\n", 'line 2: expires is 1601-01-01, which other systems use for "never"'),
        ("user,expires\nann,1970-01-01\n", "line 2: expires is 1970-01-01, which other systems"),
        ("user,expires\nann,1899-12-30\n", "line 2: expires is 1899-12-30, which other systems"),
        ("user\nJosé\n".encode("cp1252"), "line 2: this isn't UTF-8 text"),
    ],
)
def test_what_is_ambiguous_is_refused_with_its_line(hr, here, text, words):
    assert words in apply_list(hr, text)["msg"]
    assert hr.server.writes == []


def test_a_stored_list_opens_whole(hr, here):
    hr.kylin.groups.update(["analysts", "finance", "sales"])
    hr.add("José")  # a list makes no account for someone whom it calls disabled
    assert apply_list(hr, (TESTS / "fixtures/people-1.csv").read_bytes())["msg"] is None
    assert users(hr)["ann"] == {"groups": ["analysts", "finance"], "disabled": False}
    assert users(hr)["José"] == {"groups": [], "disabled": True}
    assert users(hr)["bob"] == {"groups": ["sales"], "disabled": False}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("user,department\nann,Sales\n", "unknown column 'department'; the known ones are user, groups, expires"),
        ("Login,Department\nann,Sales\n", "needs user, and may have groups, expires, disabled, comment"),
        ("Login,Name,Type,Salary\nann,Ann Lee,Staff,4711\n", "needs user, and may have groups"),
        ("ann,Sales,4711\nbob,Sales,4711\n", "needs user, and may have groups"),
    ],
)
def test_unknown_columns_are_refused_with_the_known_ones_and_the_list_is_not_called_empty(hr, here, text, words):
    scopes = [{"path": "people.csv", "users": ["*"]}]
    Path("people.csv").write_text(text)
    result = hr.job("apply", policy="people.csv", scopes=scopes)
    assert words in result["msg"] and "4711" not in result["msg"]
    assert "name it under kylin_acl_people" in result["msg"]
    assert result["warnings"] == []
