"""The report's playbook, and its page in headless Chromium."""

import csv
import io
import shutil

import pytest
from benchmark.servers import entries_of, fresh, policy_of
from playwright.sync_api import expect, sync_playwright
from pypdf import PdfReader
from simulator.routes import Routes

SCRIPT = "</script><script>document.title='run'</script>"


@pytest.fixture
def company(site):
    kylin = site.kylin
    kylin.groups.update(["leads", SCRIPT])
    for name, groups in {"ann": ["leads"], "=1+1": [], "{{ 7*7 }}": [], "张伟": [SCRIPT], "<b>gone</b>": []}.items():
        kylin.add_user(name, site.password, groups, disabled="gone" in name)
    kylin.project("ssb").entries["group", "ALL_USERS"] = ("QUERY", True)
    kylin.add_project("sales").entries.update(
        {
            ("group", "leads"): ("ADMIN", True),
            ("group", SCRIPT): ("MANAGEMENT", False),
            ("user", "ann"): ("OPERATION", True),
        }
    )


@pytest.fixture
def open_report(ansible):
    """Nothing may be fetched, and no script may fail."""
    found = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    with sync_playwright() as playwright:
        page, trouble = playwright.chromium.launch(executable_path=found).new_page(offline=True), []
        page.on("request", lambda request: request.url.endswith("/kylin-access.html") or trouble.append(request.url))
        page.on("pageerror", lambda error: trouble.append(error.message))
        page.on("console", lambda message: trouble.append(message.text))

        def write_and_open():
            ansible.shipped("report").ok()
            page.goto((ansible.directory / "kylin-access.html").as_uri())
            return page

        yield write_and_open
    assert trouble == []


def printed(page):
    return " ".join(" ".join(sheet.extract_text() for sheet in PdfReader(io.BytesIO(page.pdf())).pages).split())


def test_both_files_are_private_and_the_csv_keeps_names_as_text(ansible, company):
    page, table = (ansible.directory / f"review/kylin-access.{kind}" for kind in ("html", "csv"))
    assert "changed=1" in ansible.shipped("report", "--check", report_dir="review").ok().text
    assert not page.parent.exists()

    run = ansible.shipped("report", "-vvv", report_dir="review").ok()
    page.chmod(0o644)
    ansible.shipped("report", report_dir="review").ok()

    assert run.writes == [] and "leads" not in run.output
    assert {file: file.stat().st_mode & 0o777 for file in page.parent.iterdir()} == {page: 0o600, table: 0o600}
    assert table.read_bytes().startswith(b"\xef\xbb\xbf")
    everyone = ["ssb", "QUERY", "true", "false", "group ALL_USERS (QUERY)"]
    assert list(csv.reader(table.read_text("utf-8-sig").splitlines())) == [
        ["user", "project", "permission", "data_query", "disabled", "via"],
        ["<b>gone</b>", "ssb", "QUERY", "true", "true", "group ALL_USERS (QUERY)"],
        ["'=1+1", *everyone],
        ["ADMIN", "sales", "ADMIN", "true", "false", "system administrator (ADMIN)"],
        ["ADMIN", "ssb", "ADMIN", "true", "false", "group ALL_USERS (QUERY) | system administrator (ADMIN)"],
        ["ann", "sales", "ADMIN", "true", "false", "own entry (OPERATION) | group leads (ADMIN)"],
        ["ann", *everyone],
        ["{{ 7*7 }}", *everyone],
        ["张伟", "sales", "MANAGEMENT", "false", "false", f"group {SCRIPT} (MANAGEMENT)"],
        ["张伟", *everyone],
    ]


def test_a_name_that_holds_the_password_is_written_as_it_is(site, ansible):
    site.give("ssb", "user", site.user("KYLIN_OPS"), "QUERY")
    site.kylin.users["admin"].password = "KYLIN"

    ansible.shipped("report", password="KYLIN").ok()

    assert '"KYLIN_OPS"' in (ansible.directory / "kylin-access.csv").read_text("utf-8")


def test_a_directory_that_cannot_be_written_to_is_named(ansible):
    ansible.shipped("report", report_dir=ansible.write("a-file", "")).failed("Couldn't write the report into", "a-file")


def test_the_page_shows_findings_and_sources_filters_and_prints(company, open_report):
    page = open_report()

    assert page.title().startswith("Kylin access review")
    assert [section.locator("li").all_inner_texts() for section in page.locator("#findings section").all()] == [
        ["ADMIN"],
        ["<b>gone</b> ssb"],
        ["ssb QUERY"],
        ["ann OPERATION in sales, covered by leads (ADMIN)"],
    ]
    users = page.locator("#matrix tbody th")
    expect(users).to_have_text(["<b>gone</b>disabled", "=1+1", "ADMIN", "ann", "{{ 7*7 }}", "张伟"])
    expect(page.locator("#matrix tbody tr").last.locator("td").first).to_have_text(
        f"MANAGEMENTgroup {SCRIPT}no data query"
    )
    borders = page.locator("#legend .level").evaluate_all("all => all.map(e => getComputedStyle(e).borderTop)")
    assert len({border.split(" rgb")[0] for border in borders}) == 4
    assert "{{ 7*7 }}" in printed(page)

    page.get_by_label("Filter").fill("LEADS sales")
    expect(page.locator("#matrix th, #matrix td")).to_have_text(
        ["User", "sales", "ann", "ADMINown entry (OPERATION)group leads (ADMIN)"]
    )
    assert "Only what matches the filter: LEADS sales" in printed(page)
    page.get_by_label("Filter").fill("nobody")
    expect(page.get_by_role("status")).to_have_text("No match")


def test_five_thousand_users_are_paged_found_and_all_printed(site, open_report):
    kylin = fresh(50, 5000)
    for project, entries in entries_of(policy_of(3, 5000)).items():
        kylin.project(project).entries.update(entries)
    kylin.project("project049").entries["group", "ALL_USERS"] = ("QUERY", True)
    site.server.backend = Routes(kylin)

    page = open_report()

    page.get_by_role("button", name="Next").click()
    expect(page.get_by_role("status")).to_have_text("Users 101 to 200 of 5001")
    expect(page.locator("#matrix tbody tr")).to_have_count(100)
    assert {f"user{number:04}" for number in range(5000)} <= set(printed(page).split())
    page.get_by_label("Filter").fill("user4998")
    expect(page.locator("#matrix tbody th")).to_have_text(["user4998"])
