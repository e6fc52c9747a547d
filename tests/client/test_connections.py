"""TLS, proxies, logins, and servers that answer something else than Kylin 5 would."""

import base64
import json

import pytest
from simulator.server import Reply, failure, success
from support.faults import FAULTS
from support.network import Proxy, unused_port
from support.rig import PASSWORD, Rig, names, user

HTML = {"Content-Type": "text/html"}


def grant(rig):
    rig.add("ann")
    return rig.policy(user("ann", "QUERY"))


def answer_with(rig, reply, when=lambda request: True):
    rig.server.inject(lambda request, proceed: reply, when)


@pytest.fixture
def secure(authority, request):
    """A rig that speaks TLS. Parametrize it indirectly with the arguments of `server_context`."""
    made = Rig(authority.server_context(**getattr(request, "param", {})))
    with made.server:
        yield made


@pytest.fixture
def proxy():
    with Proxy() as made:
        yield made


def test_a_private_ca_is_trusted_only_when_named_and_the_task_wins_over_the_environment(secure, authority, monkeypatch):
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", authority["client.pem"])
    refused = grant(secure)
    assert "certificate verify failed" in refused["msg"] and "Check ca_path" in refused["msg"]
    assert (secure.server.log, secure.time) == ([], 0)

    secure.options["ca_path"] = authority["ca.pem"]
    assert names(grant(secure)["changes"]) == ["ann"]


def test_the_environments_bundle_is_used_if_the_task_names_none(secure, authority, monkeypatch):
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", authority["ca.pem"])

    assert names(grant(secure)["changes"]) == ["ann"]


@pytest.mark.filterwarnings("ignore:Unverified HTTPS request")
@pytest.mark.parametrize("secure", [{"name": "other.example"}], indirect=True)
def test_a_certificate_for_another_name_passes_only_without_validation(secure, authority, monkeypatch):
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", authority["ca.pem"])
    assert "TLS with" in grant(secure)["msg"]

    secure.options["validate_certs"] = False
    assert names(grant(secure)["changes"]) == ["ann"]


@pytest.mark.parametrize("secure", [{"wants_client": True}], indirect=True)
@pytest.mark.parametrize(
    "files", [{"client_cert": "both.pem"}, {"client_cert": "client.pem", "client_key": "client.key"}]
)
def test_a_client_certificate_is_shown(secure, authority, files):
    secure.options["ca_path"] = authority["ca.pem"]
    assert "client_cert" in grant(secure)["msg"]
    assert secure.server.log == []

    secure.options.update({option: authority[name] for option, name in files.items()})
    assert names(grant(secure)["changes"]) == ["ann"]


@pytest.mark.parametrize(("option", "name"), [("ca_path", "client.key"), ("client_cert", "client.pem")])
def test_a_file_that_lacks_what_it_should_hold_is_explained(secure, authority, option, name):
    secure.options.update({"ca_path": authority["ca.pem"], option: authority[name]})

    assert "Check ca_path, client_cert and client_key" in grant(secure)["msg"]


def test_an_encrypted_key_is_refused_and_nobody_is_asked_for_its_passphrase(secure, authority):
    key = authority.directory / "client.key"
    key.write_text(key.read_text().replace("EC PRIVATE", "ENCRYPTED PRIVATE"))
    secure.options.update(ca_path=authority["ca.pem"], client_cert=authority["client.pem"], client_key=str(key))

    assert "private key is encrypted" in grant(secure)["msg"]


@pytest.mark.parametrize(
    ("no_proxy", "use_proxy", "is_used"),
    [("", True, True), ("other.example", True, True), ("a.example,127.0.0.1", True, False), ("", False, False)],
)
def test_a_proxy_is_used_unless_switched_off_or_excepted(rig, proxy, monkeypatch, no_proxy, use_proxy, is_used):
    monkeypatch.setenv("http_proxy", proxy.url)
    monkeypatch.setenv("no_proxy", no_proxy)
    rig.options["use_proxy"] = use_proxy

    assert names(grant(rig)["changes"]) == ["ann"]
    assert bool(proxy.seen) == is_used


def test_tls_is_tunnelled_through_a_proxy_that_sees_its_own_login_only(secure, authority, proxy, monkeypatch):
    monkeypatch.setenv("https_proxy", proxy.url.replace("//", "//me:proxy-secret@"))
    secure.options["ca_path"] = authority["ca.pem"]

    assert names(grant(secure)["changes"]) == ["ann"]
    (head,) = proxy.seen
    assert head.startswith("CONNECT") and base64.b64encode(b"me:proxy-secret").decode() in head
    assert "\nAuthorization" not in head


def test_a_proxy_that_is_down_is_named_without_its_password(rig, monkeypatch):
    with unused_port() as port:
        monkeypatch.setenv("http_proxy", f"http://me:proxy-secret@127.0.0.1:{port.getsockname()[1]}")
        message = grant(rig)["msg"]

    assert "use_proxy: false" in message and "proxy-secret" not in message


def test_a_server_that_is_down_is_tried_again_with_back_off(rig):
    with unused_port() as port:
        rig.options["url"] = f"http://127.0.0.1:{port.getsockname()[1]}"
        assert "Check url, and that Kylin is running." in grant(rig)["msg"]

    assert rig.time == 0.5 + 1 + 2


def test_netrc_never_replaces_the_login(rig, tmp_path, monkeypatch):
    (tmp_path / "netrc").write_text("machine 127.0.0.1 login someone password else\n")
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))

    assert names(grant(rig)["changes"]) == ["ann"]
    assert {request.login for request in rig.server.log} == {("ADMIN", PASSWORD)}


@pytest.mark.parametrize("password", ["pässwörd1!", "密码Abc1!", " a:b c "])
def test_any_password_logs_in(rig, password):
    rig.options["password"] = rig.kylin.users["admin"].password = password

    assert names(grant(rig)["changes"]) == ["ann"]


@pytest.mark.parametrize(
    ("trouble", "words"),
    [("wrong", "three wrong ones lock the account"), ("locked", "until the lock ends"), ("disabled", "enable")],
    ids=["wrong", "locked", "disabled"],
)
def test_a_rejected_login_is_never_repeated(rig, trouble, words):
    admin = rig.kylin.users["admin"]
    if trouble == "wrong":
        admin.password += "x"
    elif trouble == "locked":
        admin.locked_until = 30
    else:
        admin.disabled = True

    message = rig.apply([{"name": f"p{number}", "entries": []} for number in range(20)])["msg"]

    assert words in message
    assert len(rig.server.log) == 1


def test_a_wrong_password_whose_replies_are_lost_costs_two_failed_logins_at_most(rig):
    rig.options["password"] = "not-the-passw0rd"
    rig.server.inject(FAULTS["dropped after"])

    assert "broke" in grant(rig)["msg"]
    assert rig.kylin.failed_logins == 2


def test_connections_are_kept_alive_in_a_small_pool(rig):
    rig.server.delay = 0.01
    projects = [{"name": rig.kylin.add_project(f"p{number}").name, "entries": []} for number in range(50)]

    assert rig.apply(projects)["msg"] is None
    assert len(rig.server.log) == 50
    assert 1 < len({request.port for request in rig.server.log}) <= 8


@pytest.mark.parametrize("status", [301, 302, 307])
def test_a_redirect_is_named_and_not_followed(rig, status):
    target = f"{rig.server.origin}/kylin/api/moved"
    answer_with(rig, Reply(status, "", {"Location": f"{target}?token=abc"}), lambda request: request.is_write)

    result = grant(rig)

    assert f"a redirect to '{target}'" in result["msg"]
    assert (result["changed"], result["changes"], names(result["not_applied"])) == (False, [], ["ann"])
    assert "moved" not in {request.path for request in rig.server.log}


@pytest.mark.parametrize(
    ("reply", "words"),
    [
        (Reply(200, "<html><form>Sign in</form></html>", HTML), "HTTP 200 with an HTML page"),
        (Reply(200, ""), "a body that isn't Kylin's"),
        (Reply(200, '{"status": "ok"}'), "a body that isn't Kylin's"),
        (Reply(200, "[" * 100_000), "a body that isn't Kylin's"),
        (Reply(500, "<html>Oops</html>", HTML), "HTTP 500 with an HTML page"),
        (success(None), "isn't what Kylin 5 sends"),
        (success({"value": None, "total_size": 0}), "isn't what Kylin 5 sends"),
        (success({"value": [{"type": "user", "name": "a", "permission": "?"}], "total_size": 1}), "Kylin 5 sends"),
    ],
    ids=range(8),
)
@pytest.mark.usefixtures("no_garbage_collection")
def test_an_answer_that_is_not_kylins_is_never_an_empty_list(rig, reply, words):
    answer_with(rig, reply)

    message = grant(rig)["msg"]

    assert words in message and "Check that url leads to Kylin 5's API" in message
    assert len(rig.server.log) == 1


@pytest.mark.parametrize(("version", "words"), [(success("4.0.4"), "Kylin 3 or 4"), (Reply(404), "Check url")])
def test_an_old_kylin_is_told_from_a_wrong_address(rig, version, words):
    answer_with(rig, version, lambda request: request.path == "admin/version")
    answer_with(rig, Reply(404, "<html>Not Found</html>", HTML))

    assert words in grant(rig)["msg"]
    assert rig.server.log[-1].login is None


def test_kylins_error_is_quoted_with_its_code_and_without_its_stack_or_the_credentials(rig):
    def echo(request, proceed):
        return failure("KE-000000042", f"Bad {request.headers['Authorization']} {PASSWORD}\n\tat org.a.B.c(B.java:1)")

    rig.server.inject(echo, lambda request: request.is_write)

    assert grant(rig)["msg"] == (
        "Couldn't grant access to user 'ann' in project 'ssb': Kylin answered 'KE-000000042: Bad Basic ******** "
        "********'. Correct what it names, or look in Kylin's log."
    )


def test_the_reply_on_kylins_own_page_has_no_data_query_and_lists_admin(rig):
    rows = [{"type": "user", "name": "ADMIN", "permission": "ADMIN"}]
    answer_with(rig, success({"value": rows, "total_size": 1}), lambda request: request.path == "access/project")

    assert rig.policy(user("ADMIN", "ADMIN"))["msg"] is None
    assert "doesn't show data_query" in rig.policy(user("ADMIN", "ADMIN", True))["msg"]
    assert rig.server.writes == []


@pytest.mark.parametrize(
    ("paging", "is_complete"),
    [
        (lambda query: {"page_size": min(7, int(query["page_size"]))}, True),
        (lambda query: {"page_size": 10}, True),
        (lambda query: {"page_size": 10, "page_offset": 0}, False),
        (lambda query: {"page_size": 0}, False),
    ],
    ids=["size capped", "size ignored", "both ignored", "no rows"],
)
def test_paging_ends_complete_or_with_an_error_and_never_in_a_second_grant(rig, paging, is_complete):
    def page(request, proceed):
        """Fetch all the rows, and answer with the page that a server with this paging would send."""
        query = {**request.query, **paging(request.query)}
        size = int(query["page_size"])
        start = size * int(query["page_offset"])
        request.query.update(page_size="100", page_offset="0")
        data = json.loads(proceed().body)["data"]
        return success({**data, "value": data["value"][start : start + size]})

    everyone = [f"user{number}" for number in range(25)]
    rig.add(*everyone)
    rig.entries().update({("user", name): ("QUERY", True) for name in everyone})
    rig.server.inject(page)

    message = rig.policy(*(user(name, "QUERY") for name in everyone))["msg"]

    if is_complete:
        assert message is None
    else:
        assert "never added up to the 25 rows" in message
    assert len(rig.server.log) <= 6 and rig.server.writes == []


def test_an_authority_that_only_the_system_trusts_is_explained(secure, authority, monkeypatch):
    for name in ("REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("SSL_CERT_FILE", authority["ca.pem"])
    assert "Without ca_path only the authorities of requests count" in grant(secure)["msg"]
