"""A made-up Kylin folder, whose jar holds stubs with the signatures of Kylin's classes."""

import shutil
import subprocess

import pytest
from support.commands import TESTS

needs_a_jdk = pytest.mark.skipif(
    not shutil.which("javac"), reason="the enforcer's tests need a JDK, and javac is missing"
)
SETTINGS = b"# Caf\xe9\nkylin.metadata.url=jdbc,password=Db#Secret9\n#kylin.extension.query.factory=org.example.Old"


def make_home(folder):
    (folder / "server/jars").mkdir(parents=True)
    (folder / "conf").mkdir()
    (folder / "conf/kylin.properties").write_bytes(SETTINGS)
    (folder / "conf/kylin.properties").chmod(0o640)
    (classes := folder.parent / "stub-classes").mkdir()
    subprocess.run(["javac", "-d", classes, *TESTS.glob("enforcer/stubs/*.java")], check=True)
    shutil.move(shutil.make_archive(classes, "zip", classes), folder / "server/jars/kylin-stubs.jar")
    return folder
