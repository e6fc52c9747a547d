"""What Ansible prints at its most talkative."""

import base64
import venv

import pytest
from simulator.server import Reply, failure
from support.commands import acl, info, policy, role

GRANT = {"project": "ssb", "type": "group", "name": "ALL_USERS", "permission": "QUERY"}


@pytest.mark.releases
@pytest.mark.parametrize("source", ["environment", "variable"])
def test_no_password_token_or_trace_shows_at_any_verbosity(site, ansible, source):
    def echo(request, proceed):
        return failure(None, f"{request.headers['Authorization']} {request.login}\n\tat org.apache.A.b(A.java:1)", 400)

    site.server.inject(echo, lambda request: request.is_write)
    password = site.admin[1]
    options = {"password": "{{ secret }}"} if source == "variable" else {}
    variables = {"kylin_acl_projects": [{"name": "ssb", "entries": []}], "kylin_acl_password": "{{ secret }}"}
    tasks = [
        acl(**GRANT),
        info(url=site.server.url.replace("//", "//me:url-secret@")),
        info(url=f"localhost:{site.server.server_port}"),  # which lacks its scheme
        role(vars=variables),
    ]
    secrets = ansible.write("secrets.yml", {"secret": password})
    defaults = {"group/olap.kylin.kylin": options}

    run = ansible.play(*tasks, module_defaults=defaults, vars_files=[secrets], arguments=["-vvvvvv"])

    assert [result["failed"] for result in run.results] == [True, True, True, False, False]
    # Ansible itself quotes the playbook's lines around a failed task.
    shown = "\n".join(line for line in run.output.splitlines() if "url: http://me:" not in line)
    token = base64.b64encode(f"ADMIN:{password}".encode()).decode()
    for unwanted in (password, token, "url-secret", ".java", "Traceback"):
        assert unwanted not in shown


@pytest.mark.releases
def test_a_missing_connection_names_its_variables(ansible):
    del ansible.environment["KYLIN_URL"]
    del ansible.environment["KYLIN_PASSWORD"]

    ansible.play(info()).failed("Set the options, or KYLIN_URL, KYLIN_PASSWORD in the environment.")


def test_a_python_without_requests_is_named(ansible, tmp_path):
    venv.create(tmp_path / "bare", symlinks=True)
    python = str(tmp_path / "bare/bin/python")

    run = ansible.play(acl(**GRANT), vars={"ansible_python_interpreter": python})

    assert run.failed("required Python library (requests)", python).requests == []


def test_the_advice_can_be_read_although_the_password_is_kylin(ansible):
    del ansible.environment["KYLIN_URL"]
    ansible.log_in(("ADMIN", "KYLIN"))
    assert "********_URL" not in ansible.play(info()).failed("kylin_url (written in capitals)").text


@pytest.mark.releases
def test_a_large_policy_is_not_echoed_and_still_hides_a_urls_credentials(site, ansible):
    projects = [{"name": site.project(f"p{number}"), "entries": []} for number in range(11)]
    url = ansible.write("url.yml", {"url": site.server.url.replace("//", "//me:url-secret@")})
    run = ansible.play(
        policy(projects=projects), policy(projects=projects, url="{{ url }}"), vars_files=[url], arguments=["-vvv"]
    )
    assert [result["failed"] for result in run.results] == [False, True]
    assert "url-secret" not in run.output
    without_requests = {**run.results[0], "requests": None}  # the requests name each project that was read
    assert "p10" not in str(without_requests)


@pytest.mark.parametrize("reply", ["whole", "cut short", "in an error"])
def test_a_secret_in_the_servers_settings_shows_nowhere(site, ansible, reply):
    def spoil(request, proceed):
        whole = proceed()
        if reply == "cut short":
            without_its_end = whole.body[:-20]
            return Reply(200, [without_its_end.encode()], {"Transfer-Encoding": "chunked"})
        return failure(None, whole.body) if reply == "in an error" else whole

    site.kylin.settings = {"kylin.metadata.url": "jdbc,password=Db#Secret9", **site.kylin.settings}
    site.server.inject(spoil, lambda request: request.path == "config")
    projects = [
        {"name": "ssb", "entries": [{"type": "group", "name": "ALL_USERS", "permission": "QUERY", "tables": []}]}
    ]
    variables = {"kylin_acl_projects": projects, "kylin_acl_retries": 0, "kylin_acl_result_file": "result.json"}
    guarded = policy(projects=projects, retries=0, max_users_losing=9)
    run = ansible.play(guarded, role("plan"), role("audit"), role("report"), vars=variables, arguments=["-vvvv"])

    assert sum(request.path == "config" for request in run.requests) == 4
    assert "Secret9" not in run.output
    files = [file for file in ansible.directory.iterdir() if file.is_file()]
    assert len(files) > 7  # so the plan and the report are among them
    assert [file.name for file in files if "Secret9" in file.read_text("utf-8")] == []


@pytest.mark.releases
def test_a_password_that_a_missing_space_has_put_into_a_key_is_not_shown(ansible):
    secrets = ansible.write("secrets.yml", "first: {dora:Init#Pw7q}")
    options = {"users": [{"name": "dora"}], "initial_passwords": "{{ first }}"}
    variables = {f"kylin_acl_{key}": value for key, value in options.items()}
    run = ansible.play(policy(**options), role(vars=variables), vars_files=[secrets], arguments=["-vvv"])
    assert [result["failed"] for result in run.results] == [True, False, True]
    assert run.writes == []
    assert "with a space" in run.text
    assert "Pw7q" not in run.output
