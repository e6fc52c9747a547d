"""On random servers, each way to end access is judged by queries.

Afterwards the access is gone, or what remains was reported, or the run failed. The servers have system administrators,
disabled users and LDAP, and either enforce what they store or don't.
"""

import shutil
from collections import Counter
from pathlib import Path
from random import Random

import pytest
import yaml
from ansible_collections.olap.kylin.plugins.module_utils._spec.policy import entry_policy
from ansible_collections.olap.kylin.plugins.module_utils._task.results import entry_task_result
from ansible_collections.olap.kylin.plugins.module_utils._task.run import reconcile
from support.cells import cells_seen
from support.chance import GROUPS, USERS, build_server
from support.sessions import set_end_sessions

SEEDS = range(40)
PROJECT_FILE = Path("access/projects/hr.yml")
PEOPLE_FILE = Path("access/people.yml")


class Company:
    """A random server that has been adopted, and one user whose access is to end."""

    def __init__(self, rig, seed):
        self.rig = rig
        self.random = Random(seed)
        build_server(rig, self.random, hidden_masks=False)
        self.name = self.random.choice(USERS)
        self.user = rig.kylin.users[self.name]
        if ("user", self.name) not in rig.entries("hr"):
            rig.give("user", self.name)
        if self.random.random() < 0.2:
            self.user.groups.append("ROLE_ADMIN")
        if self.random.random() < 0.5:
            rig.use_defaults()
        self.ends_sessions = self.random.random() < 0.3
        set_end_sessions(rig.kylin, self.ends_sessions)
        if self.random.random() < 0.2:
            self._switch_to_ldap()

        shutil.rmtree("access", ignore_errors=True)
        for saved in Path().glob("kylin-cut-off-*"):
            saved.unlink()
        assert rig.job("adopt")["msg"] is None

    def _switch_to_ldap(self):
        self.rig.kylin.ldap = True
        self.rig.kylin.revoke(self.rig.kylin.project("hr"), ("group", "ALL_USERS"))  # as the docs ask before a switch
        for user in self.rig.kylin.users.values():
            user.disabled = False

    def cells(self):
        """Return what the user's queries return."""
        return cells_seen(self.rig.kylin, "hr", self.name)

    def cells_of_an_open_session(self):
        """Return what the user's queries return through a session that they opened before."""
        is_disabled = self.user.disabled
        if is_disabled and self.ends_sessions:
            return set()
        self.user.disabled = False
        cells = self.cells()
        self.user.disabled = is_disabled
        return cells

    def apply(self, **settings):
        return self.rig.job("apply", policy="access", enforcement="report", **settings)

    def edit_own_entry(self, edit):
        """Call `edit` with the entries in the project's file and the user's own, and save what it makes of them.

        Return False if the file has no entry for the user.
        """
        policy = yaml.safe_load(PROJECT_FILE.read_text())
        (project,) = policy["kylin_acl_projects"]
        entries = []
        for entry in project["entries"]:
            names = entry.pop("names", None) or [entry["name"]]
            entries += [{**entry, "name": name} for name in names]
        project["entries"] = entries
        for entry in entries:
            if (entry["type"], entry["name"]) == ("user", self.name):
                edit(entries, entry)
                PROJECT_FILE.write_text(yaml.safe_dump(policy))
                return True
        return False

    def is_named_in(self, result, words):
        """Return whether a warning has both these words and the user's name."""
        return any(words in warning and repr(self.name) in warning for warning in result["warnings"])

    def judge_an_entrys_end(self, result):
        """Check the result of a run that was to revoke the user's entry, and return its outcome."""
        if result["msg"]:
            return "failed"
        assert self.user.is_admin or ("user", self.name) not in self.rig.entries("hr")
        if not self.cells():
            return "gone"
        assert self.is_named_in(result, "system administrators" if self.user.is_admin else "still has access")
        return "reported"


# Each way to end access returns "gone", "reported" or "failed", or None if it doesn't apply to this server.


def revoke(company):
    rig = company.rig
    if company.random.random() < 0.5:
        rig.add("deploy")
        rig.give("user", "deploy", "ADMIN")
        rig.options["username"] = "deploy"
    options = {"all_projects": True, "type": "user", "name": company.name, "state": "absent"}
    run = reconcile(rig.api(), entry_policy(options), check_mode=False)
    result = {"msg": None, **entry_task_result(run, diff=False), "warnings": run.warnings}
    outcome = company.judge_an_entrys_end(result)
    if outcome == "reported":
        assert any(item["project"] == "hr" and item["certain"] for item in result["remaining_access"])
    return outcome


def delete_the_line(company):
    if not company.edit_own_entry(lambda entries, entry: entries.remove(entry)):
        return None
    return company.judge_an_entrys_end(company.apply())


def let_it_expire(company):
    if not company.edit_own_entry(lambda entries, entry: entry.update(expires="2020-01-01")):
        return None
    return company.judge_an_entrys_end(company.apply(revoke_only=company.random.random() < 0.5))


def remove_in_a_review(company):
    Path("sheet.csv").write_text(f"project,type,name,decision\nhr,user,{company.name},remove\n")
    if company.rig.job("review", policy="access", review="sheet.csv")["msg"]:
        return "failed"
    return company.judge_an_entrys_end(company.apply())


def revert(company):
    """Give the user more by one edit, and then apply the files as they were."""
    at_first = company.cells()
    entry = {"type": "user", "name": company.name, "permission": "ADMIN", "data_query": True}
    edits = [{"projects": [{"name": "hr", "entries": [entry]}]}]
    edits += [{"users": [{"name": company.name, "groups": [group]}]} for group in [*GROUPS, "ROLE_ADMIN"]]
    company.rig.run(**company.random.choice(edits), allow_widening=True, enforcement="report")
    if not company.cells() - at_first:
        return None
    if company.apply()["msg"]:
        return "failed"
    assert not company.cells() - at_first
    return "gone"


def delete_the_leaver(company):
    if company.rig.kylin.ldap or company.user.disabled:
        return None
    people = yaml.safe_load(PEOPLE_FILE.read_text())
    people["kylin_acl_users"] = [user for user in people["kylin_acl_users"] if user["name"] != company.name]
    PEOPLE_FILE.write_text(yaml.safe_dump(people))
    result = company.apply()
    if result["msg"]:
        return "failed"
    assert not company.cells() and not company.user.is_admin
    if not company.cells_of_an_open_session():
        return "gone"
    assert company.is_named_in(result, "session")
    return "reported"


def cut_off(company):
    if company.rig.job("cut_off", cut_off=company.name)["msg"]:
        return "failed"
    assert not company.cells_of_an_open_session() and not company.user.is_admin
    return "gone"


WAYS = [revoke, delete_the_line, let_it_expire, remove_in_a_review, revert, delete_the_leaver, cut_off]


@pytest.mark.parametrize("way", WAYS)
def test_access_is_gone_or_what_remains_is_reported_or_the_run_fails(rig, here, way):
    outcomes = Counter()
    for seed in SEEDS:
        print("seed", seed)
        outcomes[way(Company(rig, seed))] += 1
    # A product that always failed would pass the rest.
    assert outcomes["gone"] >= 3 and outcomes["gone"] + outcomes["reported"] > outcomes["failed"], outcomes
