"""Kylin can be restarted wherever the role's module fails or is killed.

Each run is the real module in a child process, with a ready-made jar in place of the compiler. It is stopped at its
first operation that changes Kylin's folder, then in another run at its second, and so on until a run gets through.
"""

import errno
import io
import itertools
import os
import re
import shutil
import stat
import sys
import traceback
import zipfile

import pytest
from ansible.module_utils import basic
from ansible_collections.olap.kylin.plugins.module_utils._task import enforcer
from ansible_collections.olap.kylin.plugins.modules import private_enforcer
from support.commands import TESTS
from support.kylin_home import JAR, files_in

PROPERTIES = "conf/kylin.properties"
OVERRIDE = "conf/kylin.properties.override"
OWN_SOURCE = "spring.main.sources=org.example.Own\n"
CLASSES_OF_RELEASE = {
    "1.2": ["EnforceRows", "EnforceTables"],
    "2.0": ["CheckQueries", "EnforceTables"],
    "2.1": ["CheckQueries", "EndSessions", "EnforceTables"],
}
# How a child process ends.
FINISHED = 0
STOPPED = 1
BROKEN = 2


def jar_of(release):
    """Return the bytes of a jar that has a dummy for each class of that release."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as jar:
        for name in CLASSES_OF_RELEASE[release]:
            jar.writestr(zipfile.ZipInfo(f"olap/kylin/{name}.class"), release)
    return content.getvalue()


def set_up(home, release, has_override):
    """Make the folder anew, as that release of the role left it, with an override file that was added since."""
    shutil.rmtree(home, ignore_errors=True)
    (home / "conf").mkdir(parents=True)
    if release is None:
        (home / PROPERTIES).write_text("kylin.server.mode=all\n")
    else:
        shutil.copy(TESTS / f"fixtures/enforcer-{release}.properties", home / PROPERTIES)
        (home / JAR).parent.mkdir(parents=True)
        (home / JAR).write_bytes(jar_of(release))
        for name in ("lib", "lib/ext", JAR):
            (home / name).chmod(0o755)
    (home / PROPERTIES).chmod(0o640)
    if has_override:
        (home / OVERRIDE).write_text(OWN_SOURCE)


def kill():
    os._exit(STOPPED)


def fail():
    raise OSError(errno.EIO, "Input/output error")


def run_module(home, state, stop=None, stop_at=None):
    """Run the module, and call stop() before its operation with that number. Return whether it came to that."""
    child = os.fork()
    if child == 0:
        try:
            run_in_child(home, state, stop, stop_at)
        except BaseException:
            traceback.print_exc()
        finally:
            os._exit(BROKEN)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    assert status in (FINISHED, STOPPED)
    return status == STOPPED


def is_change(event, arguments):
    """Return whether one of Python's audit events is about to change a file or a folder."""
    if event == "open":
        flags = arguments[2]
        return bool(flags & (os.O_WRONLY | os.O_RDWR))
    return event.startswith("os.")


def run_in_child(home, state, stop, stop_at):
    """Run the module in this process, which is a fork, and exit with FINISHED, STOPPED or BROKEN."""
    operations = []

    def watch(event, arguments):
        paths = arguments[:2]  # an event's paths come first, and a rename has two
        if is_change(event, arguments) and str(home) in str(paths):
            operations.append(event)
            if len(operations) == stop_at:
                stop()

    def end(status_unless_stopped):
        was_stopped = stop_at is not None and len(operations) >= stop_at
        os._exit(STOPPED if was_stopped else status_unless_stopped)

    basic._load_params = lambda: {"home": str(home), "state": state, "sources": {}, "_ansible_no_log": True}
    basic.AnsibleModule.exit_json = lambda module, **result: end(FINISHED)
    basic.AnsibleModule.fail_json = lambda module, *message, **result: end(BROKEN)
    enforcer.compile_jar = lambda *arguments: jar_of("2.1")
    os.umask(0o077)
    sys.addaudithook(watch)
    try:
        private_enforcer.main()
    except Exception as error:
        # Since ansible-core 2.19, atomic_move reports a failure by raising a plain Exception.
        if isinstance(error.__cause__, OSError):
            end(BROKEN)
        raise


def settings_of(home):
    """Return the settings in force. These files have nothing but comments and lines of KEY=VALUE."""
    settings = {}
    for name in (PROPERTIES, OVERRIDE):
        if (home / name).exists():
            settings.update(re.findall(r"^([\w.-]+)=(.*)", (home / name).read_text(), re.MULTILINE))
    return settings


def named_classes(home):
    """Return those of our classes that the settings in force name."""
    return set(re.findall(r"olap\.kylin\.(\w+)", ",".join(settings_of(home).values())))


def loadable_classes(home):
    """Return the classes that Kylin could load, if it ran as another user than the role."""
    if not (home / JAR).exists():
        return set()
    if not all((home / name).stat().st_mode & stat.S_IROTH for name in ("lib", "lib/ext", JAR)):
        return set()
    with zipfile.ZipFile(home / JAR) as jar:
        return set(re.findall(r"olap/kylin/(\w+)\.class", " ".join(jar.namelist())))


@pytest.mark.parametrize("stop", [kill, fail])
@pytest.mark.parametrize("has_override", [False, True], ids=["one file", "an override"])
@pytest.mark.parametrize(
    ("release", "state"),
    [
        (None, "present"),
        ("1.2", "present"),
        ("2.0", "present"),
        ("2.1", "present"),
        ("1.2", "absent"),
        ("2.0", "absent"),
        ("2.1", "absent"),
    ],
)
def test_no_step_leaves_a_class_named_and_missing_and_the_next_run_finishes(
    tmp_path, release, state, has_override, stop
):
    home = tmp_path / "kylin"
    set_up(home, release, has_override)
    settings_before = settings_of(home)
    run_module(home, state)
    settings_after = settings_of(home)
    files_after = files_in(home)
    expected_classes = set(CLASSES_OF_RELEASE["2.1"]) if state == "present" else set()
    assert named_classes(home) == expected_classes
    assert loadable_classes(home) == expected_classes
    assert ("org.example.Own" in settings_after.get("spring.main.sources", "")) == has_override

    for stop_at in itertools.count(1):
        set_up(home, release, has_override)
        if not run_module(home, state, stop, stop_at):
            break
        assert named_classes(home) <= loadable_classes(home), stop_at
        # The converters of release 1.2 stay in force until their block has gone from the first file.
        assert settings_of(home) in (settings_before, settings_after, {**settings_before, **settings_after}), stop_at
        run_module(home, state)
        assert files_in(home) == files_after, stop_at
        assert loadable_classes(home) == expected_classes, stop_at
    assert stop_at > 2  # so the hook did see the module's operations


def test_absent_leaves_nothing_of_an_installation_that_was_killed(tmp_path):
    home = tmp_path / "kylin"
    for stop_at in itertools.count(1):
        set_up(home, None, has_override=True)
        start = files_in(home)
        if not run_module(home, "present", kill, stop_at):
            break
        run_module(home, "absent")
        assert files_in(home) == start, stop_at
    assert stop_at > 5  # so the hook did see the module's operations
