"""Makes the checkout importable as ansible_collections.olap.kylin, and offers the fixtures that all tests share."""

import atexit
import gc
import os
import shutil
import sys
import tempfile
from pathlib import Path

import pytest

COLLECTIONS = Path(tempfile.mkdtemp(prefix="olap-kylin-"))
(COLLECTIONS / "ansible_collections/olap").mkdir(parents=True)
(COLLECTIONS / "ansible_collections/olap/kylin").symlink_to(Path(__file__).resolve().parent.parent)
atexit.register(shutil.rmtree, COLLECTIONS)
sys.path.insert(0, str(COLLECTIONS))

# A developer's own settings must neither steer a test nor send it to a real server.
for name in list(os.environ):
    steers_a_run = name.startswith(("KYLIN_", "ANSIBLE_")) and not name.startswith("KYLIN_TEST_")
    if steers_a_run or name.lower().endswith("_proxy"):
        del os.environ[name]
os.environ["ANSIBLE_COLLECTIONS_PATH"] = str(COLLECTIONS)

from support.commands import Ansible  # noqa: E402
from support.gateway import is_documented  # noqa: E402
from support.hr import add_hr  # noqa: E402
from support.network import Authority  # noqa: E402
from support.rig import Rig  # noqa: E402
from support.site import LiveSite, SimulatedSite  # noqa: E402
from support.wire import connect_directly  # noqa: E402


@pytest.fixture
def site(request):
    """Yield a Kylin behind a logging server. Parametrize it indirectly to choose the default of data_query."""
    wanted_default = getattr(request, "param", None)
    is_live = os.environ.get("KYLIN_TEST_URL") and request.node.get_closest_marker("live")
    if not is_live:
        with SimulatedSite(default_data_query=wanted_default is not False) as simulated:
            yield simulated
        return
    url = os.environ["KYLIN_TEST_URL"]
    with LiveSite(url, os.environ["KYLIN_TEST_USERNAME"], os.environ["KYLIN_TEST_PASSWORD"]) as live:
        if wanted_default not in (None, live.default_data_query):
            pytest.skip("this Kylin has the other default for data_query")
        yield live


@pytest.fixture
def ansible(site, tmp_path):
    return Ansible(site.server, tmp_path, site.admin)


@pytest.fixture
def authority(tmp_path):
    return Authority(tmp_path)


@pytest.fixture
def rig(request, monkeypatch):
    """Yield a Rig, and afterwards check that the docs list every route that the test has used.

    Only the tests of HTTP itself reach the simulator through a socket. So does any Ansible that a test starts.
    """
    new_rig = Rig()
    if request.path.parent.name != "client":
        connect_directly(monkeypatch, new_rig.server)
    with new_rig.server:
        yield new_rig
    undocumented = {(sent.method, sent.path) for sent in new_rig.server.log if not is_documented(sent)}
    assert undocumented == set()


@pytest.fixture
def hr(rig):
    """Fill the rig with the project hr and its tables, the users ann, bob and carl, and the group team (ann, bob)."""
    add_hr(rig.kylin)
    rig.add("ann", "bob", groups=["team"])
    rig.add("carl")
    return rig


@pytest.fixture(params=[False, True], ids=["stock", "enforcing"])
def either(request, rig, here):
    """Fill the rig as `hr` does, once as a stock server and once as an enforcing one, in an empty working directory.

    A stock server has Kylin's default settings, and lacks the enforcer.
    """
    rig.reset(enforcing=request.param)
    add_hr(rig.kylin)
    rig.add("ann", "bob", groups=["team"])
    rig.add("carl")
    return rig


@pytest.fixture
def overlooking_group_admins(rig, monkeypatch):
    """Hide one error from the rig's results: that `tables` has no effect for a user who is ADMIN through a group.

    A run makes all its other changes before it fails for that, and random policies often cause it.
    """

    def overlooking(run):
        def wrapper(*arguments, **options):
            result = run(*arguments, **options)
            lines = [line for line in (result["msg"] or "").split("\n") if "who are ADMIN through a group" not in line]
            return {**result, "msg": "\n".join(lines) or None}

        return wrapper

    monkeypatch.setattr(rig, "run", overlooking(rig.run))
    monkeypatch.setattr(rig, "job", overlooking(rig.job))


@pytest.fixture
def here(tmp_path, monkeypatch):
    """Make an empty folder the working directory, for the jobs that read and write files."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def no_garbage_collection():
    """Switch the garbage collector off, for a test that reaches the recursion limit.

    A collection that starts there leaves finalizers no stack, and pytest would fail the test for their errors.
    """
    gc.disable()
    yield
    gc.enable()
