"""Who never uses their access, from Kylin's query history."""

import csv
from datetime import datetime, timezone
from pathlib import Path
from random import Random

import pytest
from ansible_collections.olap.kylin.plugins.module_utils._task.access_info import list_permissions
from simulator.server import success
from simulator.settings import EXECUTE_AS
from support.report_output import unpacked_text
from support.rig import warned

SQL = "select * from HR.EMP where SSN = '078-05-1120'"


def query(rig, name, day, project="hr"):
    """Add a query to Kylin's history, which that user ran late on that day in UTC."""
    when = datetime.fromisoformat(f"{day} 23:30").replace(tzinfo=timezone.utc).timestamp()
    rig.kylin.project(project).remember_query(name, SQL, when=when)


def rows(name):
    return list(csv.DictReader(Path(name).read_text("utf-8-sig").splitlines()))


def usage_in(row):
    """Return the cells of a row of the review sheet that come from the query history."""
    return row["last_query"], row["idle_members"], row["history_since"]


@pytest.fixture
def used(hr):
    """Give a server where Ann and Jo have queried the project hr, Bob and Carl haven't, and nobody has queried ssb."""
    hr.add("Doe, Jo", groups=["team"])
    hr.give("group", "team")
    hr.give("user", "carl")
    hr.give("user", "ann", project="ssb")
    query(hr, "deleted since", "2026-03-02")
    query(hr, "ann", "2026-03-05")
    query(hr, "ann", "2026-03-20")
    query(hr, "Doe, Jo", "2026-03-10")
    return hr


def test_the_module_adds_each_users_last_query_and_dates_the_history(used):
    result = used.ask(list_permissions, usage=True)
    access = [row for row in result["access"] if row["user"] != "ADMIN"]
    assert {(row["project"], row["user"]): row["last_query"] for row in access} == {
        ("hr", "ann"): "2026-03-20",
        ("hr", "bob"): None,
        ("hr", "carl"): None,
        ("hr", "Doe, Jo"): "2026-03-10",
        ("ssb", "ann"): None,
    }
    assert result["history_since"] == {"hr": "2026-03-02", "ssb": None}
    assert "078" not in str(result)  # part of each query's SQL
    used.server.log.clear()
    assert "history_since" not in used.ask(list_permissions)
    assert not [request for request in used.server.log if request.path.startswith("query")]


def test_on_random_histories_each_day_is_right_at_no_more_than_a_request_a_user(hr):
    for seed in range(15):
        random = Random(seed)
        everyone = []
        for number in range(random.randint(1, 70)):
            has_comma = number % 7 == 0
            everyone.append(f"u,{number}" if has_comma else f"u{number}")
        hr.kylin.project("hr").queries.clear()
        hr.add(*everyone)
        hr.give("group", "ALL_USERS")
        days = sorted(f"2026-03-{random.randint(1, 28):02}" for _query in range(random.randint(1, 900)))
        weights = [0.8**position for position in range(len(everyone))]  # a few users run most of the queries
        submitters = random.choices(everyone, weights, k=len(days))
        last_day = {}
        for day, name in zip(days, submitters):
            query(hr, name, day)
            last_day[name] = day
        hr.server.log.clear()

        result = hr.ask(list_permissions, usage=True, project="hr")

        assert {row["user"]: row["last_query"] for row in result["access"] if row["last_query"]} == last_day, seed
        assert result["history_since"] == {"hr": days[0]}
        # Besides those for the users, one request lists the submitters, and one reads the oldest query.
        requests = [request for request in hr.server.log if request.path.startswith("query")]
        assert len(requests) <= len(last_day) + 2


def test_the_report_marks_the_idle_and_holds_no_sql(used, here):
    used.job("report")
    access = {row["user"]: row for row in rows("kylin-access.csv") if row["project"] == "hr"}
    assert list(access["ann"])[-2:] == ["last_query", "history_since"]
    assert (access["ann"]["last_query"], access["ann"]["history_since"]) == ("2026-03-20", "2026-03-02")
    assert (access["bob"]["last_query"], access["bob"]["history_since"]) == ("", "2026-03-02")

    sheet = [row for row in rows("kylin-entries.csv") if row["project"] == "hr"]
    assert list(sheet[0])[-4:] == ["last_query", "idle_members", "history_since", "id"]
    assert {row["name"]: usage_in(row) for row in sheet} == {
        "team": ("2026-03-20", "bob", "2026-03-02"),
        "carl": ("", "carl", "2026-03-02"),
    }

    files = list(here.rglob("*.*"))
    assert {file.suffix for file in files} == {".csv", ".html", ".xlsx"}
    assert [file.name for file in files if "078-05" in unpacked_text(file)] == []


def test_a_history_that_cannot_be_read_makes_nobody_idle(used, here):
    used.server.switch_off(lambda request: request.path == "query/history_queries")
    result = used.job("report")
    assert result["msg"] is None and warned(result, "doesn't say who is idle")
    assert {(row["last_query"], row["idle_members"]) for row in rows("kylin-entries.csv")} == {("unknown", "")}
    assert {row["last_query"] for row in rows("kylin-access.csv")} == {"unknown"}
    assert "query history couldn&#x27;t be read" in Path("kylin-access.html").read_text("utf-8")
    assert "Couldn't read the query history" in used.ask(list_permissions, usage=True)["msg"]


@pytest.mark.parametrize("listed", [[], ["ann"], ["Doe, Jo"]])
def test_a_list_of_submitters_that_is_cut_short_makes_nobody_idle(used, here, listed):
    whole = used.ask(list_permissions, usage=True)
    used.server.inject(
        lambda request, proceed: success(listed),
        lambda request: request.path == "query/query_history_submitters" and request.query["project"] == "hr",
    )
    assert used.ask(list_permissions, usage=True) == whole
    used.job("report")
    assert [row["idle_members"] for row in rows("kylin-entries.csv") if row["name"] == "team"] == ["bob"]


def test_a_page_with_a_size_and_no_rows_makes_its_users_unknown(used, here):
    used.server.inject(
        lambda request, proceed: success({"size": 3, "query_histories": []}),
        lambda request: request.path == "query/history_queries",
    )
    assert warned(used.job("report"), "Kylin counted queries, and sent none of them")
    assert {(row["last_query"], row["idle_members"]) for row in rows("kylin-entries.csv")} == {("unknown", "")}
    assert "Kylin counted queries" in used.ask(list_permissions, usage=True)["msg"]


def test_a_query_that_arrives_while_the_history_is_read_is_no_fault(used):
    used.meddle(lambda: query(used, "bob", "2026-03-21"), lambda request: request.path == "query/history_queries")
    result = used.ask(list_permissions, usage=True, project="hr")
    assert [row["last_query"] for row in result["access"] if row["user"] == "bob"] == ["2026-03-21"]
    assert result["history_since"] == {"hr": "2026-03-02"}


@pytest.mark.parametrize("is_on", [True, False])
def test_where_one_login_may_query_as_another_it_warns_that_the_first_may_look_idle(used, here, is_on):
    used.kylin.settings[EXECUTE_AS] = str(is_on).lower()
    assert warned(used.job("report"), "A BI tool's login may look idle") is is_on
    assert warned(used.ask(list_permissions, usage=True), "A BI tool's login may look idle") is is_on


def test_the_sheet_says_how_short_a_history_is_and_calls_nobody_idle_on_an_empty_one(hr, here):
    hr.give("group", "team")
    hr.give("group", "team", project="ssb")
    query(hr, "ann", "2026-03-19")
    query(hr, "ann", "2026-03-20")
    hr.job("report")
    usage = {row["project"]: usage_in(row) for row in rows("kylin-entries.csv")}
    assert usage == {"hr": ("2026-03-20", "bob", "2026-03-19"), "ssb": ("unknown", "", "unknown")}
