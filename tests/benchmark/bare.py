"""The baseline without Ansible: one connection, one read a project, the fewest writes, and no checks.

It prints the seconds from its first request to its last.
"""

import json
import os
import sys
import time

import requests

with open(sys.argv[1], encoding="utf-8") as file:
    projects = json.load(file)
address = f"{os.environ['KYLIN_URL']}/api/access/project"
session = requests.Session()
session.trust_env = False
session.auth = os.environ["KYLIN_USERNAME"], os.environ["KYLIN_PASSWORD"]
session.headers["Accept"] = "application/vnd.apache.kylin-v4-public+json"

start = time.perf_counter()
for project in projects:
    rows = session.get(address, params={"project": project["name"], "page_size": 10_000}).json()["data"]["value"]
    held = {(row["type"], row["name"]): row["permission"] for row in rows}
    writes = {}
    for entry in project["entries"]:
        if held.get((entry["type"], entry["name"])) != entry["permission"]:
            writes.setdefault((entry["type"], entry["permission"]), []).append(entry["name"])
    for (kind, level), names in writes.items():
        body = {"project": project["name"], "type": kind, "permission": level, "names": names}
        session.post(address, json=body).raise_for_status()
print(time.perf_counter() - start)
