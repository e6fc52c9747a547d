"""A job touches only what it was asked to, and a scope bounds what a file can do."""

from pathlib import Path

import pytest
import yaml
from support.rig import user

pytestmark = pytest.mark.usefixtures("here")
SALES = {"path": "access/sales", "projects": ["ssb"], "groups": ["sales_*"], "users": ["sales_*"]}
PEOPLE = {"path": "access/people.yml", "users": ["*"], "groups": ["*"]}
HR = [{"name": "hr", "entries": [user("ann", "QUERY")]}]


def write(path, **lists):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(yaml.safe_dump({f"kylin_acl_{key}": value for key, value in lists.items()}))
    return path


def test_with_ldap_the_message_says_how_to_restore_the_entries(hr):
    hr.give("group", "team")
    hr.job("backup")
    hr.entries("hr").clear(), hr.kylin.users["carl"].groups.append("team")
    hr.kylin.ldap = True
    assert "set kylin_acl_only to '*'" in hr.job("apply", policy="kylin-backup.yml")["msg"]
    assert hr.job("apply", policy="kylin-backup.yml", only="*")["msg"] is None and ("group", "team") in hr.entries("hr")


@pytest.mark.parametrize(
    "rows",
    [
        'hr,user,bob,QUERY,"\nhr,user,carl,QUERY,"\n',
        '",user,bob,QUERY,\n",user,carl,QUERY,\n',
        'hr,user,bob,QUERY,"\nhr,user,carl,QUERY,\n',
    ],
)
def test_a_ditto_mark_swallows_no_row(hr, rows):
    Path("a.csv").write_text(
        f'project,type,name,permission,comment\nhr,user,ann,QUERY,"Two, \nlines, and more"\n{rows}'
    )
    assert hr.job("validate", policy="a.csv")["msg"].startswith("a.csv, line 4: this isn't CSV")
