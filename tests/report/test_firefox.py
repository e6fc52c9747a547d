"""The page in Firefox. Playwright drives only its own build of that, so this uses Mozilla's driver."""

import base64
import shutil

import pytest
from marionette_driver import Wait
from marionette_driver.marionette import Marionette
from support.browser import SCRIPT, text_of

FIREFOX = shutil.which("firefox-esr") or shutil.which("firefox")
pytestmark = pytest.mark.skipif(not FIREFOX, reason="Firefox isn't installed")


@pytest.fixture
def firefox(people, here):
    people.add(*(f"maximiliane.von-hohenberg_{number:03}" for number in range(60)), groups=["team"])
    people.job("report")
    browser = Marionette(bin=FIREFOX, headless=True, port=0, gecko_log=str(here / "gecko.log"))
    browser.start_session()
    browser.set_window_rect(width=1280, height=700)
    browser.navigate((here / "kylin-access.html").as_uri())
    yield browser
    browser.cleanup()


def texts(browser, selector):
    return [element.text for element in browser.find_elements("css selector", selector)]


def click(browser, selector):
    browser.find_element("css selector", selector).click()


def is_in_view(browser, selector):
    script = "const box = document.querySelector(arguments[0]).getBoundingClientRect();"
    return browser.execute_script(script + "return box.top >= 0 && box.bottom <= innerHeight + 1", [selector])


def test_choices_links_back_paging_and_printing_work(firefox):
    assert firefox.title.startswith("Kylin access review")
    assert SCRIPT in texts(firefox, "#group option")
    click(firefox, "#next")
    assert texts(firefox, "#range")[0].startswith("Rows 51 to")
    assert is_in_view(firefox, "#access tbody tr") and is_in_view(firefox, "#legend summary")

    click(firefox, "#findings summary")
    link = Wait(firefox).until(lambda browser: browser.find_elements("css selector", "#findings a"))[0]
    top = firefox.execute_script("return scrollY")
    link.click()
    assert texts(firefox, "#access tbody th") == ["ann"] and is_in_view(firefox, "#access tbody tr")
    firefox.go_back()
    Wait(firefox).until(lambda browser: texts(browser, "#range")[0].startswith("Rows 51 to"))
    assert link.is_displayed() and firefox.execute_script("return scrollY") == top

    paper = text_of(base64.b64decode(firefox._send_message("WebDriver:Print", {}, key="value")))
    assert all(f"maximiliane.von-hohenberg_{number:03}" in paper for number in range(60))
    assert "hidden: SSN" in paper

    click(firefox, "#user option[value=bob]")
    click(firefox, "#column option[value=SSN]")
    assert texts(firefox, "#reasons li li")[0].startswith("The column is hidden by the entry of group team")
