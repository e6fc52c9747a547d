"""The report on 5,000 users and 50 projects of 20 tables, and its page in headless Chromium."""

import statistics
import time
from random import Random

from playwright.sync_api import sync_playwright
from support.browser import launch

from .servers import company_of
from .size import company

START_OF_HISTORY = 1.77e9  # in seconds since 1970
SECONDS_IN_A_MONTH = 2.6e6
CHOICES = [
    ("project", "project000"),
    ("user", "user4998"),
    ("permission", "QUERY"),
    ("column", "SALARY"),
    ("search", "user49"),
]
# From the event to the frame after the one that shows its answer.
CHOOSE = """async ([id, value]) => {
    const control = document.getElementById(id), start = performance.now();
    control.value = value;
    control.dispatchEvent(new Event(id === "search" ? "input" : "change"));
    await new Promise(done => requestAnimationFrame(() => setTimeout(done)));
    return performance.now() - start;
}"""


def with_history(kylin):
    """Let every user query each project that is open to them three times, at random times of a month."""
    chance = Random(5)
    for project in kylin.projects.values():
        names = [user.name for user in kylin.users.values() if kylin.permission(project, user.sids)] * 3
        for number, name in enumerate(chance.sample(names, len(names))):
            when = START_OF_HISTORY + number * SECONDS_IN_A_MONTH / len(names)
            project.remember_query(name, "select count(*) from DB.TABLE_000", when=when)
    return kylin


def measure(bench):
    for _round in bench.rounds():
        bench.time("report of 600 users, without a history", lambda: bench.shipped("report"), company(1))
        bench.time("report of 600 users, all active", lambda: bench.shipped("report"), with_history(company(1)))
    ratio = bench["report of 600 users, all active"] / bench["report of 600 users, without a history"]
    bench.target("`report` with every user active: times that without a history", ratio, 3)

    kylin, _policy = company_of(5000, 50)
    bench.time("report", lambda: bench.shipped("report"), kylin)
    file = bench.directory / "kylin-access.html"
    opening = []
    answering = {choice: [] for choice in CHOICES}
    with sync_playwright() as playwright:
        browser = launch(playwright)
        for _round in bench.rounds():
            page = browser.new_page()
            start = time.perf_counter()
            page.goto(file.as_uri())
            page.wait_for_selector("#access tbody tr")
            opening.append(time.perf_counter() - start)
            for choice in CHOICES:
                answering[choice].append(page.evaluate(CHOOSE, choice))
                _control, value = choice
                assert value in page.inner_text("#selection")
                page.click("#clear")
            page.close()
    bench.target("The page's MB", file.stat().st_size / 1e6, 5)
    bench.target("Opening it: times the floor", statistics.median(opening) / bench["Floor"], 1)
    bench.target("The slowest of five choices, in ms", max(map(statistics.median, answering.values())), 250)
