"""The browser and the company that the tests of the report share."""

import pytest
from playwright.sync_api import sync_playwright
from support.browser import LONG, SCRIPT, launch
from support.hr import merge


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield launch(playwright)


@pytest.fixture
def open_report(browser, rig, here):
    """Give a function that writes a report and opens its page, which may fetch nothing and raise no error."""
    page = browser.new_page(offline=True)
    trouble = []

    def note_other_request(request):
        if "/kylin-access.html" not in request.url:
            trouble.append(request.url)

    def note_console_error(message):
        if message.type == "error":
            trouble.append(message.text)

    page.on("request", note_other_request)
    page.on("pageerror", lambda error: trouble.append(error.message))
    page.on("console", note_console_error)

    def write_and_open(**settings):
        assert rig.job("report", **settings)["msg"] is None
        page.goto((here / settings.get("report_dir", ".") / "kylin-access.html").as_uri())
        return page

    yield write_and_open
    page.close()
    assert trouble == []


@pytest.fixture
def people(hr):
    """Give a server with several projects, several kinds of finding, and names that are hard to sort or to show."""
    hr.add("admin_assistant", "carla.1", "carla.10", "zoë", LONG)
    hr.add("<b>gone</b>", groups=[SCRIPT])
    hr.add(groups=["nobody"])
    hr.add("root", groups=["ROLE_ADMIN"])
    hr.kylin.users["root"].admin_data_query = False
    hr.kylin.users["<b>gone</b>"].disabled = True
    for name in ("sales", "sales_eu", "proj_10", "proj_2"):
        hr.kylin.add_project(name)
    for project, kind, name, permission, data_query in [
        ("sales", "user", "admin_assistant", "QUERY", False),
        ("sales", "user", "carla.1", "ADMIN", True),
        ("sales", "user", LONG, "QUERY", True),
        ("sales_eu", "user", "carla.10", "ADMIN", True),
        ("proj_2", "user", "zoë", "OPERATION", True),
        ("proj_10", "group", "nobody", "ADMIN", True),
        ("hr", "group", SCRIPT, "MANAGEMENT", True),
    ]:
        hr.give(kind, name, permission, data_query=data_query, project=project)
    hr.give("group", "team", "QUERY", merge(hide=["SSN"], masks={"SALARY": "AS_NULL"}, rows={"REGION": ["<i>EU</i>"]}))
    hr.give("user", "ann")
    hr.give("user", "carl", "QUERY", merge(hide=["SALARY"], rows={"GONE": ["x"]}))
    return hr
