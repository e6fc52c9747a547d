"""The code and the requests that docs/architecture.md shows are the real ones."""

import inspect
import re
import textwrap
from fnmatch import fnmatchcase

import yaml
from ansible_collections.olap.kylin.plugins.module_utils._spec.policy import entry_policy
from ansible_collections.olap.kylin.plugins.module_utils._task.run import reconcile
from support.commands import CHECKOUT
from support.pages import block

PAGE = "docs/architecture.md"
TEXT = (CHECKOUT / PAGE).read_text("utf-8")


def test_the_code_sample_is_the_body_of_reconcile():
    sample = block(PAGE, "python", "plan_and_check")
    assert inspect.getsource(reconcile).endswith(textwrap.indent(sample, "    "))


def test_the_plain_grant_makes_the_requests_of_the_table_in_their_order(hr):
    hr.add("deploy")
    hr.give("user", "deploy", "ADMIN")
    hr.give("group", "team")
    hr.options["username"] = "deploy"
    (options,) = yaml.safe_load(block(PAGE, "yaml", "kylin_project_acl")).values()

    assert hr.run(entry_policy, **options)["changed"]

    documented = re.findall(r"^\| `((?:GET|POST) \S+)` \|", TEXT, re.MULTILINE)
    made = [f"{request.method} {request.path}" for request in hr.server.log]
    assert len(made) == len(documented)
    for request, pattern in zip(made, documented):
        assert fnmatchcase(request, pattern), made


def test_each_name_stands_in_the_file_that_the_page_gives_for_it():
    places = re.findall(r"`(\w+)`\s+in\s+`(_[\w/]+\.py)`", TEXT)
    assert len(places) > 10
    for name, path in places:
        (file,) = CHECKOUT.glob(f"plugins/*/{path}")
        assert re.search(rf"\b(class|def) {name}\b|^{name}\b.* = ", file.read_text("utf-8"), re.MULTILINE), name
