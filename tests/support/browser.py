"""Starts Chromium, and reads the report's page as a person would."""

import io
import re
import shutil

from playwright.sync_api import expect
from pypdf import PdfReader

SCRIPT = "</script><script>document.title='run'</script>"
LONG = "a_very_long_name_" * 8


def launch(playwright):
    found = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    return playwright.chromium.launch(executable_path=found)


def choose(page, **choices):
    page.get_by_role("button", name="Show everything").click()
    for key, value in choices.items():
        page.locator(f"#{key}").fill(value) if key == "search" else page.locator(f"#{key}").select_option(value)


def table(page, *columns):
    cells = page.locator("#access tbody tr").evaluate_all(
        "rows => rows.map(row => [...row.cells].map(c => c.innerText))"
    )
    return [tuple(" ".join(row[column].split()) for column in columns) for row in cells]


def findings(page, section="findings"):
    for summary in page.locator(f"#{section} details:not([open]) > summary").element_handles():
        summary.click()
    expect(page.locator(f"#{section} details:not(:has(li))")).to_have_count(0)
    topics = page.locator(f"#{section} details").all()
    return {
        re.sub(r" [\d,]+ \w+$", "", t.locator("summary").inner_text()): t.locator("li").all_inner_texts()
        for t in topics
    }


def text_of(pdf):
    return " ".join(" ".join(sheet.extract_text() for sheet in PdfReader(io.BytesIO(pdf)).pages).split())


def printed(page):
    return text_of(page.pdf())
