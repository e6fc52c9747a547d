"""Starts Chromium, and reads the report's page as a person would."""

import io
import re
import shutil

from playwright.sync_api import expect
from pypdf import PdfReader

SCRIPT = "</script><script>document.title='run'</script>"
LONG = "a_very_long_name_" * 8


def launch(playwright):
    """Start this machine's Chromium, or Playwright's own if there is none."""
    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    return playwright.chromium.launch(executable_path=program)


def choose(page, **choices):
    """Clear the page's filters, and set those given. Each keyword is the id of a field."""
    page.get_by_role("button", name="Show everything").click()
    for field_id, value in choices.items():
        field = page.locator(f"#{field_id}")
        if field_id == "search":
            field.fill(value)
        else:
            field.select_option(value)


def table(page, *columns):
    """Return the text in these columns, given by position, for each row of the table of access."""
    rows = page.locator("#access tbody tr").evaluate_all(
        "rows => rows.map(row => [...row.cells].map(cell => cell.innerText))"
    )
    return [tuple(_on_one_line(row[column]) for column in columns) for row in rows]


def findings(page, section="findings"):
    """Open each topic of the section, and return its lines by its title."""
    for summary in page.locator(f"#{section} details:not([open]) > summary").element_handles():
        summary.click()
    expect(page.locator(f"#{section} details:not(:has(li))")).to_have_count(0)
    lines_by_title = {}
    for topic in page.locator(f"#{section} details").all():
        title_and_count = topic.locator("summary").inner_text()
        title = re.sub(r" [\d,]+ \w+$", "", title_and_count)
        lines_by_title[title] = topic.locator("li").all_inner_texts()
    return lines_by_title


def text_of(pdf):
    """Return the text of all pages of a PDF, on one line."""
    sheets = PdfReader(io.BytesIO(pdf)).pages
    return _on_one_line(" ".join(sheet.extract_text() for sheet in sheets))


def printed(page):
    """Return the text that printing the page gives."""
    return text_of(page.pdf())


def _on_one_line(text):
    return " ".join(text.split())
