"""Helps to read what the report writes."""

import base64
import re
import zipfile
import zlib

# The positions of the columns in the page's table, for `table` in support/browser.py.
USER = 0
PROJECT = 1
THROUGH = 4
SEES = 5
LAST_QUERY = 6


def unpacked_text(path):
    """Return all the text that a file holds, including what is compressed in a workbook or in the page's snapshot."""
    if path.suffix == ".xlsx":
        with zipfile.ZipFile(path) as archive:
            return "".join(archive.read(name).decode() for name in archive.namelist())
    text = path.read_text("utf-8")
    if path.suffix == ".html":
        snapshot = re.search(r'id="snapshot">([^<]*)', text)[1]
        text += zlib.decompress(base64.b64decode(snapshot)).decode()
    return text
