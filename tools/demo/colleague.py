"""What someone does in Kylin without Ansible during the demo: set-up, look or click."""

import base64
import os
import sys
from typing import Any

import requests

MEMBERS = {
    "ann": [],
    "bob": ["analysts"],
    "chen": ["analysts", "leads"],
    "dana": ["accounting"],
    "émile": ["accounting", "leads"],
    "farid": ["analysts"],
    "greg": ["accounting"],
    "svc_etl": [],
}
ENTRIES = [
    ("sales", "user", "ann", "MANAGEMENT"),
    ("sales", "user", "bob", "OPERATION"),
    ("sales", "user", "svc_etl", "OPERATION"),
    ("sales", "group", "leads", "ADMIN"),
    ("finance", "group", "accounting", "MANAGEMENT"),
    ("finance", "user", "dana", "QUERY"),
    ("finance", "user", "svc_etl", "OPERATION"),
    ("marketing", "group", "analysts", "OPERATION"),
    ("marketing", "user", "ann", "ADMIN"),
    ("ssb", "group", "ALL_USERS", "QUERY"),
]


def call(method: str, path: str, body: object = None) -> Any:
    reply = requests.request(
        method,
        f"{os.environ['KYLIN_URL']}/api/{path}",
        json=body,
        auth=("ADMIN", "KYLIN"),
        headers={"Accept": "application/vnd.apache.kylin-v4-public+json"},
        timeout=30,
    )
    reply.raise_for_status()
    return reply.json()["data"]


def give(project: str, kind: str, name: str, level: str) -> None:
    call("POST", "access/project", {"project": project, "type": kind, "names": [name], "permission": level})


def set_up() -> None:
    for project in ("sales", "finance", "marketing"):
        call("POST", "projects", {"name": project})
    for group in ("analysts", "accounting", "leads"):
        call("POST", "user_group", {"group_name": group})
    for name, groups in MEMBERS.items():
        user = {"username": name, "disabled": name == "greg", "authorities": ["ALL_USERS", *groups]}
        call("POST", "user", {**user, "password": base64.b64encode(b"Demo#1234").decode()})
    for entry in ENTRIES:
        give(*entry)
    call("POST", "tables", {"project": "sales", "tables": ["SSB.SUPPLIER"], "need_sampling": False})
    asia = {"column_name": "S_REGION", "in_items": ["ASIA"], "like_items": []}
    row_filter = {"type": "AND", "filter_groups": [{"type": "AND", "is_group": False, "filters": [asia]}]}
    table = {"table_name": "SUPPLIER", "authorized": True, "row_filter": row_filter}
    call("PUT", "acl/user/ann?project=sales", [{"database_name": "SSB", "tables": [table]}])


def look() -> None:
    (entry,) = call("GET", "access/project?project=sales&name=ann")["value"]
    (table,) = call("GET", "acl/user/ann?project=sales")[0]["tables"]
    (rule,) = table["row_filter"]["filter_groups"][0]["filters"]
    print(f"Kylin says: ann has {entry['permission']}, and sees rows where {rule['column_name']} in {rule['in_items']}")


def click() -> None:
    give("finance", "user", "bob", "ADMIN")
    give("marketing", "group", "analysts", "MANAGEMENT")
    call("DELETE", "access/project?project=sales&type=user&name=svc_etl")


{"set-up": set_up, "look": look, "click": click}[sys.argv[1]]()
