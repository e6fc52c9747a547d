"""The role kylin_enforcer, in real playbook runs on a made-up Kylin folder."""

import json
import os
import sys
import zipfile

import pytest
from simulator.settings import ENFORCE_TABLES, FACTORY, TRANSFORMERS
from support.commands import TESTS
from support.kylin_home import JAR, SETTINGS, files_in, make_home, needs_java

pytestmark = needs_java
CLASSES = {"olap/kylin/CheckQueries.class", "olap/kylin/EndSessions.class", "olap/kylin/EnforceTables.class"}


@pytest.fixture
def home(tmp_path):
    return make_home(tmp_path / "kylin home")


def enforce(ansible, home, *arguments, state="present", **keywords):
    """Run the role with these arguments of ansible-playbook. A handler prints RESTARTING if the role notifies it."""
    variables = {"kylin_enforcer_home": str(home), "kylin_enforcer_state": state}
    handler = {"name": "Restart", "debug": {"msg": "RESTARTING"}, "listen": "kylin settings changed"}
    task = {"import_role": {"name": "olap.kylin.kylin_enforcer"}}
    return ansible.play(task, vars=variables, handlers=[handler], arguments=arguments, **keywords)


def classes_in_jar(home):
    """Return the jar's files, without the inner classes."""
    with zipfile.ZipFile(home / JAR) as jar:
        return {name for name in jar.namelist() if "$" not in name}


def test_the_role_shows_its_changes_in_check_mode_installs_once_and_undoes_it_all(ansible, home):
    start = files_in(home)
    check_run = enforce(ansible, home, "--check", "--diff").ok()
    assert files_in(home) == start
    assert f"+{FACTORY}={ENFORCE_TABLES}" in check_run.output
    assert "+spring.main.sources=olap.kylin.EndSessions" in check_run.output
    assert "would need" in check_run.text

    first = enforce(ansible, home, "--diff", "-vvv").ok()
    assert "needs a restart" in first.text
    assert "RESTARTING" in first.text
    assert "Secret9" not in first.output
    installed = files_in(home)
    assert installed.keys() == {*start, JAR}
    settings, mode = installed["conf/kylin.properties"]
    assert settings.startswith(SETTINGS + b"\n")
    assert mode == 0o640
    assert classes_in_jar(home) == CLASSES
    with zipfile.ZipFile(home / JAR) as jar:
        # Byte 7 of a class file holds the version of its format, which is 52 for Java 8.
        assert {jar.read(name)[7] for name in CLASSES} == {52}

    assert "RESTARTING" not in enforce(ansible, home).ok().text
    assert files_in(home) == installed
    assert "RESTARTING" in enforce(ansible, home, state="absent").ok().text
    assert files_in(home) == start


@pytest.mark.releases
def test_the_block_goes_into_the_file_that_wins(ansible, home):
    override = home / "conf/kylin.properties.override"
    override.write_text(f"{TRANSFORMERS}=a.A\nspring.main.sources=b.B\nkylin.query.auto-model-view-enabled=true\n")
    assert "don't close the gap model_views" in enforce(ansible, home).ok().text
    assert (home / "conf/kylin.properties").read_bytes() == SETTINGS
    assert f"{TRANSFORMERS}=a.A,olap.kylin.CheckQueries," in override.read_text()
    assert "spring.main.sources=b.B,olap.kylin.EndSessions\n" in override.read_text()


@pytest.mark.parametrize(
    ("settings", "state", "words"),
    [
        (f"{FACTORY}=org.example.Own", "present", "someone else's extension"),
        (f"{FACTORY}={ENFORCE_TABLES}", "absent", "every query would fail"),
        ("spring.main.sources=olap.kylin.EndSessions", "absent", "Kylin wouldn't start"),
    ],
)
def test_a_refusal_changes_nothing(ansible, home, settings, state, words):
    (home / "conf/kylin.properties").write_text(settings)
    start = files_in(home)
    enforce(ansible, home, state=state).failed(words)
    assert files_in(home) == start


def test_nothing_changes_if_one_class_does_not_compile(ansible, home):
    (home / "server/jars/spring-session-core-2.6.1.jar").unlink()
    start = files_in(home)
    enforce(ansible, home).failed("don't compile", "EndSessions.java")
    assert files_in(home) == start


def test_a_host_without_a_jdk_is_told_so(ansible, home):
    interpreter = json.dumps({"ansible_python_interpreter": sys.executable})
    enforce(ansible, home, "-e", interpreter, environment={"PATH": str(home), "JAVA_HOME": ""}).failed("has no JDK")


def test_a_file_that_cannot_be_written_is_named_and_the_settings_stay(ansible, home):
    (home / "lib/ext/.olap-kylin-enforcer.jar.draft").mkdir(parents=True)
    start = files_in(home)
    enforce(ansible, home).failed("Couldn't use", "olap-kylin-enforcer.jar")
    assert files_in(home) == start


def test_a_host_of_release_1_2_gets_the_new_block_and_loses_the_old_class(ansible, home):
    settings = home / "conf/kylin.properties"
    settings.write_bytes((TESTS / "fixtures/enforcer-1.2.properties").read_bytes())
    (home / JAR).parent.mkdir(parents=True)
    with zipfile.ZipFile(home / JAR, "w") as jar:
        jar.writestr("olap/kylin/EnforceRows.class", "old")

    assert "RESTARTING" in enforce(ansible, home).ok().text
    assert classes_in_jar(home) == CLASSES
    assert "EndSessions" in settings.read_text()
    assert "EnforceRows" not in settings.read_text()


def test_kylins_user_can_read_the_jar_whatever_the_umask(ansible, home):
    umask = os.umask(0o077)
    try:
        enforce(ansible, home).ok()
    finally:
        os.umask(umask)
    assert [(home / path).stat().st_mode & 0o777 for path in ("lib", "lib/ext", JAR)] == [0o755, 0o755, 0o644]
