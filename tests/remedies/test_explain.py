"""Following the answers of explain gives the user what was asked about, and nobody anything else."""

import re
from random import Random

import pytest
from ansible_collections.olap.kylin.plugins.module_utils._spec.policy import user_policy
from support.company import DEPT, EMP, ENTRY, SPLIT, TABLES, holder_of, only, random_company
from support.outcomes import columns_of, rows_of

SSN = "HR.EMP.SSN"
TABLE_OR_COLUMN = r"(?:the table|the column (?P<column>\w+) of) (?P<table>[A-Z]+\.[A-Z]+)"
MAX_ANSWERS = 6  # an answer that doesn't help would otherwise be followed for ever


def reasons(company, user, **question):
    """Return explain's answers to why the user doesn't see that table or column in the project hr."""
    return company.ask(user=user, project="hr", explain=True, **question)["denied"]


def follow(company, reason):
    """Do what one answer says, going by its text alone."""
    text = reason["msg"]
    if "That applies whichever entry has it" in text:
        changed = remove_from_each(company, reason["user"], reason["table"], text)
    else:
        change_own_entry(company, reason)
        changed = [("user", reason["user"])]
    for position in re.findall(r"The rule at protect\[(\d)\] keeps this from the user", text):
        for holder in changed:
            company.allow(company.rules[int(position)], holder)
    company.apply()


def remove_from_each(company, user, table, text):
    """Remove a mask or an only_if, and return the holders of the entries that changed."""
    column = re.search(r"so remove it from (\w+) in each", text)[1]
    first_sentence = text.split(". ")[0]
    named = [holder_of(words, user) for words in re.findall(ENTRY, first_sentence)]
    copies = {}
    for group in re.findall(SPLIT, text):
        copies["group", group] = company.split(group, [user])
    changed = [copies.get(holder, holder) for holder in named]
    restriction = "masks" if "masked" in text else "only_if"
    for holder in changed:
        del company.limits(holder, table)[restriction][column]
    return changed


def change_own_entry(company, reason):
    """Create or change the user's own entry as the answer says."""
    text = reason["msg"]
    user = reason["user"]
    own = "user", user
    if "a new entry of the user that has permission: QUERY and no other table" in text:
        company.grant(user, data_query=False, tables=[])

    if granting := re.search(rf"an entry with permission: QUERY, data_query: true and only {TABLE_OR_COLUMN}", text):
        company.grant(user, tables=[])
        give(company, own, granting["table"], granting["column"])
    elif "an entry with permission: QUERY, data_query: true and tables: []" in text:
        company.grant(user, tables=[])
    elif "Set data_query: true in the user's own entry" in text:
        company.entries[own]["data_query"] = True
    elif adding := re.search(rf"Add only {TABLE_OR_COLUMN} to ", text):
        give(company, own, adding["table"], adding["column"])
    elif showing := re.search(r"Show (\w+) in the user's own entry", text):
        company.show(own, reason["table"], [showing[1]])
    elif adding := re.search(
        r"Add (\S+) to .*with only (?:(\w+) and )?the columns that their other entries show", text
    ):
        table, column = adding.groups()
        hidden = hidden_by_all(company, user, table) - {column}
        company.hide(own, table, hidden)
        if same_rows := re.search(rf"the same rows there as in ({ENTRY})", text):
            company.limits(own, table)["rows"] = company.limits(holder_of(same_rows[1], user), table)["rows"]
    elif lifting := re.search(r"Remove the rows of (\S+) from the user's own entry", text):
        del company.limits(own, lifting[1])["rows"]
    else:
        raise AssertionError(f"No remedy in: {text}")


def give(company, holder, table, column):
    """Add the table to the holder's entry, with only that column, or with all of them if `column` is None."""
    hidden = set(TABLES[table]) - {column} if column else set()
    company.hide(holder, table, hidden)


def hidden_by_all(company, user, table):
    """Return the columns that are hidden by every entry that gives the user this table."""
    hidden_by_entry = []
    for holder in company.entries.keys() & company.rig.kylin.users[user].sids:
        tables = company.entries[holder]["tables"]
        if table in tables:
            hidden_by_entry.append(set(tables[table].get("hide", ())))
    return set.intersection(*hidden_by_entry)


def sees_in_full(company, user, column):
    """Return whether the user's queries show that column of HR.EMP plainly, on all three rows."""
    rows = set()
    for cell in company.cells()[user]:
        if cell.how == "plainly" and f"{cell.table}.{cell.column}" == column:
            rows.add(cell.row)
    return rows == {0, 1, 2}


def follow_all(company, user, **question):
    """Follow the answers one by one until none is left, and return their kinds."""
    kinds = []
    while denied := reasons(company, user, **question):
        assert len(kinds) < MAX_ANSWERS
        follow(company, denied[0])
        kinds.append(denied[0]["reason"])
    return kinds


@pytest.mark.parametrize("has_own_entry", [False, True])
@pytest.mark.parametrize(
    ("kind", "grant"),
    [
        ("no_flag", {"data_query": False}),
        ("table_not_given", {"tables": [DEPT]}),
        ("column_hidden", {"hide": ["SSN", "SALARY"]}),
        ("masked", {"masks": {"SSN": "AS_NULL", "SALARY": "AS_NULL"}}),
        ("only_if", {"only_if": {"SSN": {"HR.EMP.GRADE": ["A"]}}}),
        ("filtered", {"hide": ["SALARY"], "rows": only("REGION", "EU")}),
    ],
)
def test_the_user_gets_the_column_and_the_other_members_get_nothing(company, kind, grant, has_own_entry):
    company.people(ann="analysts", bob="analysts")
    company.grant("analysts", **grant)
    if has_own_entry:
        company.grant("ann", **grant)
    company.start()
    # A stock server shows hidden tables and columns anyway, so there is nothing to explain.
    is_ignored = company.is_stock and kind in ("table_not_given", "column_hidden")

    assert follow_all(company, "ann", column=SSN) == ([] if is_ignored else [kind])
    assert sees_in_full(company, "ann", SSN)
    outcome = company.outcome()
    assert outcome.lost == {} and set(outcome.gained) <= {"ann"}
    if kind not in ("no_flag", "filtered") and not is_ignored:
        assert columns_of(outcome.gained["ann"]) == {SSN}
    if kind == "filtered" and not company.is_stock:
        assert "HR.EMP.SALARY" not in columns_of(outcome.gained["ann"])


def test_a_user_without_an_entry_gets_only_that_column_or_is_told_that_the_gaps_show_more(company):
    company.people(ann="")
    company.start()

    (reason,) = reasons(company, "ann", column=SSN)
    assert ("that shows the user every table, and it needs enforcement: report" in reason["msg"]) == company.is_stock
    follow(company, reason)
    assert sees_in_full(company, "ann", SSN)
    seen = columns_of(company.cells()["ann"])
    if company.is_stock:
        assert seen > {SSN}
    else:
        assert seen == {SSN}


def test_showing_a_hidden_column_does_not_lift_the_groups_filter(enforcing):
    enforcing.people(ann="analysts", bob="analysts")
    enforcing.grant("analysts", hide=["SSN", "SALARY"], rows=only("REGION", "EU"))
    enforcing.start()

    follow(enforcing, reasons(enforcing, "ann", column=SSN)[0])
    outcome = enforcing.outcome()
    assert (list(outcome.gained), outcome.lost) == (["ann"], {})
    assert columns_of(outcome.gained["ann"]) == {SSN}
    assert rows_of(outcome.gained["ann"], EMP) == {0}


@pytest.mark.parametrize(
    ("kind", "words", "options"),
    [
        ("disabled", "Set disabled: false with kylin_user", {"disabled": False}),
        (
            "locked",
            "set a new_password with kylin_user and update_password: always",
            {"new_password": "Another#123", "update_password": "always"},
        ),
    ],
    ids=["disabled", "locked"],
)
def test_an_account_that_cannot_log_in_is_opened_with_the_options_that_the_answer_names(company, kind, words, options):
    company.people(ann="analysts", bob="analysts")
    company.grant("analysts")
    company.start()
    account = company.rig.kylin.users["ann"]
    if kind == "disabled":
        account.disabled = True
    else:
        account.locked_until = float("inf")

    (reason,) = reasons(company, "ann", column=SSN)
    assert words in reason["msg"]
    assert company.rig.run(user_policy, name="ann", **options)["msg"] is None
    assert company.rig.kylin.log_in("ann", account.password) is account
    assert company.cells() == company.before


@pytest.mark.parametrize(
    ("rule", "kind"),
    [
        ({"rows": "REGION", "by": "filter"}, "table_not_given"),
        ({"columns": [SSN], "by": "hide"}, "column_hidden"),
        ({"columns": [SSN], "by": "mask"}, "masked"),
    ],
)
@pytest.mark.parametrize("holder", ["ann", "analysts"])
def test_the_answer_names_the_rule_that_took_what_the_policy_lists(enforcing, rule, kind, holder):
    enforcing.people(ann="analysts", bob="analysts")
    enforcing.grant(holder)
    enforcing.rules = [{"project": "hr", "columns": ["*.TITLE"], "by": "mask"}, {"project": "h*", **rule}]
    enforcing.apply()
    enforcing.remember()

    (reason,) = reasons(enforcing, "ann", column=SSN)
    assert reason["reason"] == kind
    assert re.findall(r"The rule at (\S+)", reason["msg"]) == ["protect[1]"]
    if holder == "analysts" and kind != "masked":
        follow(enforcing, reason)
    else:
        # The policy's own item has the column already, so allowing is all that is left to do.
        if holder == "analysts":
            (group,) = re.findall(SPLIT, reason["msg"])
            to_allow = enforcing.split(group, ["ann"])
        else:
            assert not re.search(SPLIT, reason["msg"])
            to_allow = ("user", "ann")
        enforcing.allow(enforcing.rules[1], to_allow)
        enforcing.apply()
    assert sees_in_full(enforcing, "ann", SSN)
    outcome = enforcing.outcome()
    assert (list(outcome.gained), outcome.lost) == (["ann"], {})


def test_a_reason_that_points_to_a_finding_on_another_table_comes_with_that_finding(company):
    company.people(ann="")
    company.grant("ann", rows=only("GRADE", "A"))
    company.start()
    del company.rig.kylin.project("hr").tables[EMP]["GRADE"]

    answer = company.ask(user="ann", table=DEPT, explain=True)
    assert [row["reason"] for row in answer["denied"]] == ["broken"]
    assert [(row["kind"], row["table"]) for row in answer["findings"]] == [("broken", EMP)]
    assert answer["access"] == [] and company.cells()["ann"] == set()


@pytest.mark.parametrize("is_stock", [False, True], ids=["enforcing", "stock"])
def test_in_random_companies_only_the_user_gains_and_no_other_hidden_or_masked_column(rig, is_stock):
    followed = set()
    for seed in range(25):
        company = random_company(rig, Random(seed), is_stock)
        user = "ann" if seed % 2 else "carl"
        kinds = follow_all(company, user, column=SSN)
        followed.update(kinds)

        outcome = company.outcome()
        assert sees_in_full(company, user, SSN), seed
        assert outcome.lost == {} and set(outcome.gained) <= {user}, seed
        could_query_before = "no_flag" not in kinds and "no_entry" not in kinds
        if could_query_before:
            new_columns = columns_of(company.cells()[user]) - columns_of(company.before[user])
            assert new_columns <= {SSN}, seed
    assert followed >= {"masked", "filtered", "only_if"}
