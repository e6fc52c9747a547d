"""Headless Chromium: the system's, or else the one that Playwright has installed."""

import shutil


def launch(playwright):
    found = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    return playwright.chromium.launch(executable_path=found)
