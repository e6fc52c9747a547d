"""EndSessions behind the real Spring Session and Spring Security, in drivers/WebServer.java. No Kylin runs here."""

import contextlib
import subprocess
from types import SimpleNamespace

import pytest
import requests
from support.commands import Ansible
from support.kylin_home import DRIVERS, JAR, class_path, compiled, make_home, needs_java

pytestmark = needs_java
# In the numbered form, which Spring would pass over if the role's block didn't repeat the class.
OWN_SETTINGS = "spring.main.sources[0]=example.WebServer$OwnFilter\n"


class Site:
    """Talks to a running drivers/WebServer.java."""

    def __init__(self, port):
        self.url = f"http://127.0.0.1:{port}/"

    def log_in(self, user):
        """Return the cookies of a new session."""
        response = requests.get(self.url, auth=(user, "secret"), timeout=60)
        assert response.text == user
        assert self.status(response.cookies) == 200
        return response.cookies

    def status(self, cookies):
        """Return the status of a request that has only these cookies."""
        return requests.get(self.url, cookies=cookies, timeout=60).status_code

    def change(self, user, *changes):
        """Make each change to the user's account, as an administrator."""
        for change in changes:
            form = {"user": user, "change": change}
            requests.post(self.url, data=form, auth=("admin", "secret"), timeout=60).raise_for_status()


def install(folder):
    """Return a Kylin folder on which the role has run."""
    home = make_home(folder / "kylin")
    (home / "conf/kylin.properties").write_text(OWN_SETTINGS)
    ansible = Ansible(SimpleNamespace(url="", log=[]), folder, login=("", ""))  # the role talks to no server
    task = {"import_role": {"name": "olap.kylin.kylin_enforcer"}}
    ansible.play(task, vars={"kylin_enforcer_home": str(home)}).ok()
    return home


def start_command(home):
    path = class_path(home / JAR, home / "server/jars/*", compiled("drivers", DRIVERS))
    return ["java", f"-Djava.io.tmpdir={home}", "-cp", path, "example.WebServer", home / "conf/kylin.properties"]


@contextlib.contextmanager
def started(home):
    """Run the web server with the jars and the settings of that Kylin folder, and yield its Site."""
    with subprocess.Popen(start_command(home), stdout=subprocess.PIPE, text=True) as server:
        try:
            port = server.stdout.readline()
            assert port, "The server didn't start."
            yield Site(int(port))
        finally:
            server.kill()


@pytest.fixture(scope="module")
def enforcing(tmp_path_factory):
    with started(install(tmp_path_factory.mktemp("sessions"))) as site:
        yield site


def test_without_the_class_a_session_outlives_a_new_password_and_being_disabled(tmp_path):
    home = make_home(tmp_path / "kylin")
    (home / "conf/kylin.properties").write_text(OWN_SETTINGS)
    with started(home) as site:
        cookies = site.log_in("bob")
        site.change("bob", "password", "disable")
        assert site.status(cookies) == 200
        assert requests.get(site.url, timeout=60).headers["Own-Filter"] == "loaded"


def test_a_class_that_the_administrator_had_named_is_still_loaded(enforcing):
    assert requests.get(enforcing.url, timeout=60).headers["Own-Filter"] == "loaded"


@pytest.mark.parametrize("changes", [["disable"], ["password"], ["disable", "password", "enable"]], ids=" ".join)
def test_every_session_of_the_user_ends_and_those_of_others_go_on(enforcing, changes):
    user = "-".join(["bob", *changes])
    sessions = [enforcing.log_in(user), enforcing.log_in(user)]
    bystander = enforcing.log_in("ann")
    enforcing.change(user, *changes)
    assert [enforcing.status(cookies) for cookies in sessions] == [401, 401]
    assert enforcing.status(bystander) == 200


def test_enabling_the_user_does_not_bring_back_a_session_that_has_ended(enforcing):
    cookies = enforcing.log_in("carl")
    enforcing.change("carl", "disable")
    assert enforcing.status(cookies) == 401
    enforcing.change("carl", "enable")
    assert enforcing.status(cookies) == 401


def test_a_user_whose_session_has_ended_can_log_in_with_the_old_cookie_still_in_the_browser(enforcing):
    old_cookies = enforcing.log_in("dana")
    enforcing.change("dana", "password")
    response = requests.get(enforcing.url, auth=("dana", "secret"), cookies=old_cookies, timeout=60)
    assert response.text == "dana"
    assert enforcing.status(response.cookies) == 200
    assert enforcing.status(old_cookies) == 401


def test_the_session_of_a_user_whom_kylin_does_not_store_goes_on(enforcing):
    assert enforcing.status(enforcing.log_in("ldap")) == 200


def test_a_session_without_a_login_is_asked_to_log_in(enforcing):
    cookies = requests.get(enforcing.url, timeout=60).cookies
    assert "SESSION" in cookies
    assert enforcing.status(cookies) == 401


def test_a_request_fails_if_the_account_cannot_be_read(enforcing):
    cookies = enforcing.log_in("erin")
    enforcing.change("erin", "make unreadable")
    assert enforcing.status(cookies) == 500
