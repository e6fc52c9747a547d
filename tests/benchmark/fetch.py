"""The baseline for restrictions: eight threads fetch and parse each project's list and each entry's restrictions.

It prints the seconds from its first request to its last.
"""

import json
import os
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import requests

with open(sys.argv[1], encoding="utf-8") as file:
    projects = json.load(file)
paths = [f"access/project?project={project['name']}&page_size=10000" for project in projects]
for project in projects:
    paths += [f"acl/{entry['type']}/{entry['name']}?project={project['name']}" for entry in project["entries"]]
per_thread = threading.local()


def fetch(path):
    if not hasattr(per_thread, "session"):
        per_thread.session = requests.Session()
        per_thread.session.trust_env = False
        per_thread.session.auth = os.environ["KYLIN_USERNAME"], os.environ["KYLIN_PASSWORD"]
        per_thread.session.headers["Accept"] = "application/vnd.apache.kylin-v4-public+json"
    return per_thread.session.get(f"{os.environ['KYLIN_URL']}/api/{path}").json()["code"]


start = time.perf_counter()
with ThreadPoolExecutor(8) as pool:
    assert set(pool.map(fetch, paths)) == {"000"}
print(time.perf_counter() - start)
