"""What someone does in Kylin without Ansible during the demo: set-up, look NAME, click or wipe."""

import base64
import os
import sys
from typing import Any

import requests

MEMBERS = {
    "ann": [],
    "bob": ["analysts"],
    "chen": ["leads"],
    "dana": ["accounting"],
    "émile": ["accounting", "leads"],
    "farid": ["analysts"],
    "greg": ["accounting"],
    "ines": ["analysts"],
    "jon": ["analysts"],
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
    ("ssb", "group", "ALL_USERS", "QUERY"),
]
TEXT = "varchar(100)"
TABLES = {
    ("hr", "HR", "EMP"): {"ID": "integer", "NAME": TEXT, "REGION": TEXT, "SALARY": "decimal(10,2)", "SSN": TEXT},
    ("hr", "HR", "DEPT"): {"ID": "integer", "TITLE": TEXT},
    ("hr", "HR", "REVIEWS"): {"ID": "integer", "VERDICT": TEXT},
    ("sales", "SALES", "ORDERS"): {"ID": "integer", "REGION": TEXT},
    ("finance", "BOOKS", "LEDGER"): {"ID": "integer", "AMOUNT": "double"},
}


def request(method: str, path: str, body: object = None) -> Any:
    reply = requests.request(
        method,
        f"{os.environ['KYLIN_URL']}/{path}",
        json=body,
        auth=("ADMIN", "KYLIN"),
        headers={"Accept": "application/vnd.apache.kylin-v4-public+json"},
        timeout=30,
    )
    reply.raise_for_status()
    return reply.json()


def give(project: str, kind: str, name: str, level: str) -> None:
    request("POST", "api/access/project", {"project": project, "type": kind, "names": [name], "permission": level})


def set_up() -> None:
    for project in ("sales", "finance", "hr"):
        request("POST", "api/projects", {"name": project})
    for (project, database, name), columns in TABLES.items():
        request("POST", "fixture/table", {"project": project, "database": database, "name": name, "columns": columns})
    for group in ("analysts", "accounting", "leads"):
        request("POST", "api/user_group", {"group_name": group})
    for name, groups in MEMBERS.items():
        user = {"username": name, "disabled": name == "greg", "authorities": ["ALL_USERS", *groups]}
        request("POST", "api/user", {**user, "password": base64.b64encode(b"Demo#1234").decode()})
    for entry in ENTRIES:
        give(*entry)


def look(name: str) -> None:
    seen = request("GET", f"fixture/sees?project=hr&user={name}")
    parts = [", ".join(seen["columns"]) or "nothing", *(f"mask {mask}" for mask in seen["masks"])]
    parts += [f"{table} where {sql}" for table, sql in seen["where"].items()]
    print(f"The simulator says that in hr, {name} sees:", *parts, sep="\n  ")


def click() -> None:
    give("hr", "group", "analysts", "OPERATION")  # Kylin's documented route erases the restrictions


def wipe() -> None:
    for entry in request("GET", "api/access/project?project=hr")["data"]["value"]:
        request("DELETE", f"api/access/project?project=hr&type={entry['type']}&name={entry['name']}")


{"set-up": set_up, "look": look, "click": click, "wipe": wipe}[sys.argv[1]](*sys.argv[2:])
