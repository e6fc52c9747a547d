"""verify says enforced only with proof, and leaves nobody behind."""

import json
import shlex

import pytest
from ansible_collections.olap.kylin.plugins.module_utils._task.project_info import list_projects
from simulator.server import Reply, failure, success
from simulator.settings import ENFORCING_OF_1_2, FACTORY, PUSHDOWN, RESTRICTIONS, ROW_FILTER, SHIPPED, TRANSFORMERS
from support.faults import FAULTS, after_acting, instead
from support.rig import PASSWORD, warned
from support.sessions import set_end_sessions

CHECKS = ["no_entry", "table", "column", "mask", "rows", "pushdown", "quoted_names"]
COLUMNS = {"ID": "integer", "PAY": "integer", 'a"; --': "varchar(5)", "OK": "boolean"}
ROWS = ((1, 0, "x", "true"), (2, 0, "y", "false"))
LOGIN = {"verify_login": {"username": "CARL", "password": PASSWORD}}


def load(rig, rows=ROWS, answered_by="snapshot"):
    """Load the table HR.PAY into the project hr."""
    rig.kylin.project("hr").load("HR.PAY", {name.upper(): kind for name, kind in COLUMNS.items()}, rows, answered_by)


@pytest.fixture
def pay(hr):
    """The project hr, with rows in the table HR.PAY."""
    load(hr)
    return hr


def verify(rig, column="PAY", **settings):
    return rig.job("verify", verify=[{"project": "hr", "table": "hr.pay", "column": column}], **settings)


def having(result, outcome):
    """Return the checks of restrictions that had this outcome."""
    rows = [row for row in result["checks"] if row["check"] != "session"]
    assert [row["check"] for row in rows] == CHECKS
    return [row["check"] for row in rows if row["outcome"] == outcome]


def session_rows(result):
    return [row for row in result["checks"] if row["check"] == "session"]


def is_query(request):
    return request.path == "query"


def changing_the_answer(**fields):
    """Return a fault that sets these fields in the answer to a query, if the answer has any data."""

    def fault(request, proceed):
        reply = proceed()
        data = json.loads(reply.body)["data"]
        if not data:
            return reply
        return success({**data, **fields})

    return fault


@pytest.mark.parametrize("answered_by", ["snapshot", "index"])
@pytest.mark.parametrize("column", ["PAY", 'a"; --'])
def test_an_enforcing_server_passes_on_counts_alone_and_is_left_as_it_was(pay, here, answered_by, column):
    load(pay, answered_by=answered_by)
    pay.kylin.default_data_query = False
    accounts = pay.accounts()
    entries = pay.state()
    result = verify(pay, column, result_file="result.json")
    assert (result["status"], having(result, "enforced")) == ("ok", CHECKS)
    assert json.loads((here / "result.json").read_text())["checks"] == result["checks"]
    assert (pay.accounts(), pay.state()) == (accounts, entries)
    assert pay.kylin.project("hr").records == {}
    queries = [request.body["sql"] for request in pay.server.log if is_query(request)]
    assert queries and all(sql.startswith("select count(") for sql in queries)


@pytest.mark.parametrize(
    ("settings", "failing"),
    [
        (None, ["table", "column", "pushdown", "quoted_names"]),
        ({FACTORY: "org.apache.kylin.query.QueryExtension$Factory"}, ["table", "column"]),
        ({PUSHDOWN: "true"}, ["pushdown"]),
        ({TRANSFORMERS: ROW_FILTER}, ["quoted_names"]),
        ({TRANSFORMERS: ""}, ["rows", "quoted_names"]),
        ({RESTRICTIONS: "false"}, ["table", "column", "mask", "rows", "quoted_names"]),
    ],
)
def test_each_gap_fails_its_own_checks(pay, settings, failing):
    if settings is None:
        pay.use_defaults()
    else:
        pay.kylin.settings.update(settings)
    result = verify(pay)
    assert (result["status"], having(result, "not_enforced"), having(result, "untested")) == ("failed", failing, [])


def let_only_pushdown_answer(rig):
    load(rig, answered_by=None)
    rig.use_defaults()


@pytest.mark.parametrize(
    "spoil",
    [
        lambda rig: load(rig, rows=[]),
        lambda rig: load(rig, answered_by=None),
        let_only_pushdown_answer,
        lambda rig: rig.give("group", "ALL_USERS"),
        lambda rig: rig.server.inject(changing_the_answer(storageCacheUsed=True), is_query),
        lambda rig: rig.server.inject(instead(failure("KE-010024001", "No.", 400)), is_query),
    ],
    ids=["empty", "no index", "only pushdown answers", "ALL_USERS", "cached", "no query runs"],
)
def test_what_proves_nothing_never_passes(pay, spoil):
    spoil(pay)
    result = verify(pay)
    assert (result["status"], having(result, "untested")) == ("failed", CHECKS)


def test_an_error_that_is_no_denial_proves_nothing(pay):
    pay.server.inject(changing_the_answer(exceptionMessage="The query timed out."), is_query)
    assert having(verify(pay), "untested") == ["table", "column", "pushdown", "quoted_names"]


def test_a_column_that_takes_no_mask_leaves_that_check_untested(pay):
    assert having(verify(pay, "OK"), "untested") == ["mask"]


def test_a_killed_runs_user_is_removed_and_a_namesake_is_not(pay):
    pay.add("olap_kylin_verify_0badf00d", "olap_kylin_verify_team")
    verify(pay)
    assert [name for name in pay.kylin.users if "verify" in name] == ["olap_kylin_verify_team"]


def test_with_ldap_an_existing_account_is_used_and_left_as_it_was(pay):
    pay.kylin.ldap = True
    assert "kylin_acl_verify_login" in verify(pay)["msg"]
    assert (verify(pay, **LOGIN)["status"], pay.state()) == ("ok", {})
    pay.give("user", "carl", project="ssb")
    pay.server.log.clear()
    command = shlex.split(verify(pay, **LOGIN)["msg"].split("revoke it: ")[1])
    options = json.loads(command[command.index("-a") + 1])
    assert options == {"all_projects": True, "type": "user", "name": "carl", "state": "absent"}
    assert pay.server.writes == []


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"check_mode": True}, "Check mode can't verify"),
        ({"column": "NOPE"}, "has no column 'HR.PAY.NOPE'"),
        ({"column": "*"}, "no pattern"),
        ({"verify_login": {"username": "carl", "password:Pw#12345": None}}, "must hold a username"),
        ({"verify_login": {"username": "carl", "password": "wrong"}}, "Couldn't log in as 'carl'"),
    ],
)
def test_bad_input_fails_before_any_write(pay, settings, words):
    msg = verify(pay, **settings)["msg"]
    assert words in msg and "Pw#" not in msg and pay.server.writes == []


FAULTS_TO_TRY = {
    "dropped after": FAULTS["dropped after"],
    "401": instead(Reply(401)),
    "500 after": after_acting(instead(failure(None, "Oops."))),
}


@pytest.mark.parametrize(
    ("fault", "times"), [("dropped after", 1), ("500 after", 1), ("401", 1), ("401", float("inf"))]
)
@pytest.mark.parametrize("login", [{}, LOGIN], ids=["temporary", "borrowed"])
def test_after_any_fault_nobody_is_left_with_access_or_the_job_says_who(rig, fault, times, login):
    def verify_with_fault_from(position):
        rig.reset(enforcing=False)
        set_end_sessions(rig.kylin, True)
        rig.add("carl")
        rig.kylin.add_project("hr")
        load(rig)
        rig.server.inject(FAULTS_TO_TRY[fault], lambda request: len(rig.server.log) >= position, times)
        return verify(rig, **login)

    verify_with_fault_from(float("inf"))  # a run without a fault, to learn its requests
    requests = [(request.method, request.path.split("/")[0]) for request in rig.server.log]
    # The checks repeat their requests. So of the positions with the same last three requests, only one is tried.
    positions = {}
    for position in range(1, len(requests) + 1):
        last_three = tuple(requests[:position][-3:])
        positions[last_three] = position
    assert len(positions) > 20

    for position in positions.values():
        result = verify_with_fault_from(position)
        new_users = set(rig.kylin.users) - {"admin", "carl"}
        with_an_entry = {name for kind, name in rig.entries("hr")}
        for name in new_users | with_an_entry:
            assert times > 1, position  # after a single fault, the job must clean up
            assert f"{name!r} may be left" in result["msg"], position
        # This server enforces neither tables nor columns, and no fault may make it seem to.
        assert {"table", "column"}.isdisjoint(row["check"] for row in result["checks"] if row["outcome"] == "enforced")


@pytest.mark.parametrize("login", [{}, LOGIN], ids=["temporary", "borrowed"])
def test_no_message_repeats_the_password_of_the_user_who_queries(pay, login):
    passwords = []
    prefix = "carl" if login else "olap_kylin"

    def echo(request, proceed):
        name = next(name for name in pay.kylin.users if name.startswith(prefix))
        passwords.append(pay.kylin.users[name].password)
        return failure("KE-000000042", f"No, and {passwords[-1]} won't help.", 400)

    # The login's password is always masked, so it must differ from Carl's.
    pay.kylin.users["admin"].password = "Another#456"
    pay.options["password"] = "Another#456"
    pay.server.inject(echo, lambda request: request.is_write and request.path.startswith("access/"), times=1)
    result = verify(pay, **login)
    assert "No, and ******** won't help" in result["msg"] and passwords[0] not in str(result)


def test_the_enforcer_of_release_1_2_fails_on_quoted_names_and_shows_as_a_gap(pay):
    pay.kylin.settings = {**SHIPPED, **ENFORCING_OF_1_2, PUSHDOWN: "false"}
    assert having(verify(pay), "not_enforced") == ["quoted_names"]
    assert [gap["kind"] for gap in pay.ask(list_projects, name="hr")["projects"][0]["gaps"]] == ["quoted_names"]


def test_an_entry_of_all_users_from_before_ldap_is_found(pay):
    pay.give("group", "ALL_USERS")
    pay.kylin.ldap = True
    result = verify(pay, **LOGIN)
    assert "no_entry" in having(result, "not_enforced") and "ALL_USERS" in result["checks"][0]["msg"]


def is_login(request):
    return request.opens_session


def has_only_a_cookie(request):
    return request.login is None and "Cookie" in request.headers


def test_the_check_session_passes_once_kylin_refuses_the_cookie_that_it_took_before(pay):
    statuses = []

    def note_status(request, proceed):
        reply = proceed()
        statuses.append(reply.status)
        return reply

    pay.server.inject(note_status, has_only_a_cookie)
    result = verify(pay)
    (row,) = session_rows(result)
    assert (result["status"], result["warnings"], statuses) == ("ok", [], [200, 401])
    assert (row["project"], row["table"], row["outcome"]) == (None, None, "enforced")


def test_the_check_session_fails_where_the_setting_names_the_class_and_kylin_was_not_restarted(pay):
    pay.meddle(lambda: set_end_sessions(pay.kylin, False), is_login)
    result = verify(pay)
    (row,) = session_rows(result)
    assert (result["status"], row["outcome"], having(result, "enforced")) == ("failed", "not_enforced", CHECKS)
    assert "restart Kylin" in row["msg"]
    assert [name for name in pay.kylin.users if "verify" in name] == []


def test_the_session_sends_back_a_load_balancers_cookie_beside_kylins(pay):
    def add_a_cookie(request, proceed):
        reply = proceed()
        reply.headers["Set-Cookie"] = f"node=2; Expires=Wed, 21 Oct 2099 07:28:00 GMT, {reply.headers['Set-Cookie']}"
        return reply

    pay.server.inject(add_a_cookie, is_login)
    assert verify(pay)["status"] == "ok"
    cookies_sent = [request.cookies for request in pay.server.log if has_only_a_cookie(request)]
    assert len(cookies_sent) == 2  # before and after the user is disabled
    for cookies in cookies_sent:
        assert len(cookies) == 2
        assert cookies["node"] == "2"


@pytest.mark.parametrize(
    ("fault", "when", "words"),
    [
        (instead(Reply(404)), is_login, "Open POST user/authentication"),
        (lambda request, proceed: Reply(200, proceed().body), is_login, "sets no cookie"),
        (instead(failure("KE-010003207", "Log in.", 401)), has_only_a_cookie, "the cookie of an enabled user"),
        (lambda request, proceed: Reply(401) if proceed().status == 401 else proceed(), has_only_a_cookie, "HTTP 401"),
    ],
    ids=["no route", "no cookie", "the cookie never works", "a gateway refuses"],
)
def test_a_refusal_that_disabling_did_not_cause_proves_nothing_of_sessions(pay, fault, when, words):
    pay.server.inject(fault, when)
    result = verify(pay)
    assert (result["status"], session_rows(result)[0]["outcome"]) == ("failed", "untested")
    assert words in str(result)


def test_without_end_sessions_verify_passes_and_warns_of_open_sessions(pay):
    set_end_sessions(pay.kylin, False)
    result = verify(pay)
    assert (result["status"], session_rows(result)) == ("ok", [])
    assert warned(result, "Run the role olap.kylin.kylin_enforcer")


@pytest.mark.parametrize("is_ldap", [False, True])
def test_a_borrowed_account_is_never_disabled_and_only_ldap_needs_no_word_of_that(pay, is_ldap):
    pay.kylin.ldap = is_ldap
    result = verify(pay, **LOGIN)
    assert (result["status"], session_rows(result), pay.kylin.users["carl"].disabled) == ("ok", [], False)
    assert len(result["warnings"]) == (0 if is_ldap else 1)
