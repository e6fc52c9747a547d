"""What a Kylin server stores, and who may do what. Nothing here knows HTTP."""

from __future__ import annotations

import time
import uuid
from dataclasses import dataclass, field

LEVELS = ["QUERY", "OPERATION", "MANAGEMENT", "ADMIN"]
TABLE = "SSB.SUPPLIER"


class Refusal(Exception):
    """An answer in Kylin's error envelope."""

    def __init__(self, code, text, status=500):
        super().__init__(text)
        self.code, self.text, self.status = code, text, status


def no_rights():
    return Refusal("KE-010024001", "The user doesn't have access.", 400)


def denied(text):
    return Refusal("KE-010024002", text)


def list_order(sid):
    """Groups are listed by name, and then users as a Java HashMap of 16 buckets yields them."""
    kind, name = sid
    code = 0
    for letter in name if kind == "user" else "":
        code = (31 * code + ord(letter)) & 0xFFFFFFFF
    return kind, (code ^ code >> 16) & 15, name


@dataclass
class User:
    name: str
    password: str
    groups: list
    disabled: bool = False
    admin_flag: bool = False  # a system administrator's flag is kept apart from all entries
    wrong_passwords: int = 0
    locked_until: float = 0

    @property
    def is_admin(self):
        return "ROLE_ADMIN" in self.groups

    @property
    def sids(self):
        return [("user", self.name)] + [("group", group) for group in self.groups]


@dataclass
class Project:
    """Entries and restrictions are keyed by sid: (type, stored name)."""

    name: str
    uuid: str = field(default_factory=lambda: str(uuid.uuid4()))
    has_table: bool = False
    entries: dict = field(default_factory=dict)  # sid: (level, flag)
    restrictions: dict = field(default_factory=dict)
    history: list = field(default_factory=list)  # (until when, entries), for reads that lag

    def positions(self):
        """Groups come first, then users, each in code-point order. Hidden entries count."""
        return sorted(self.entries)


class Kylin:
    """A fresh server: ADMIN, four groups, and the project ssb with one table."""

    def __init__(self, default_flag=True, clock=time.monotonic):
        self.default_flag = default_flag
        self.clock = clock
        self.lag = 0  # seconds until a write shows in the lists of entries
        self.failed_logins = 0
        self.groups = {"ALL_USERS", "ROLE_ADMIN", "ROLE_ANALYST", "ROLE_MODELER"}
        self.users = {}
        self.projects = {}
        self.add_user("ADMIN", "KYLIN", ["ROLE_ADMIN"]).admin_flag = True
        self.add_project("ssb").has_table = True

    def add_user(self, name, password, groups=(), disabled=False):
        groups = list(dict.fromkeys([*groups, "ALL_USERS"]))
        self.users[name.lower()] = User(name, password, groups, disabled, admin_flag=self.default_flag)
        return self.users[name.lower()]

    def add_project(self, name):
        self.projects[name.lower()] = Project(name)
        return self.projects[name.lower()]

    def remove(self, sid):
        """Delete a user or a group, and its entries with it."""
        kind, name = sid
        for project in self.projects.values():
            self.revoke(project, sid)
        if kind == "user":
            del self.users[name.lower()]
            return
        self.groups.remove(name)
        for user in self.users.values():
            user.groups = [group for group in user.groups if group != name]

    def log_in(self, name, password):
        user = self.users.get(name.lower())
        if user and user.locked_until > self.clock():
            raise Refusal("KE-010003005", f"For security concern, account {user.name} has been locked.", 400)
        if user and user.disabled:
            raise Refusal("KE-010003008", "This user is disabled. Please contact admin.", 401)
        if user and user.password == password:
            user.wrong_passwords = 0
            return user
        self.failed_logins += 1
        if user:
            user.wrong_passwords += 1
            if user.wrong_passwords >= 3:
                user.locked_until = self.clock() + (30 if user.wrong_passwords < 10 else float("inf"))
        raise Refusal("KE-010003208", "Invalid username or password. Please check and try again.", 401)

    def project(self, name):
        if not name:
            raise Refusal("KE-010001002", "No valid project is selected.")
        if name.lower() not in self.projects:
            raise Refusal("KE-010001201", f'Can\'t find project "{name}". Please check and try again.')
        return self.projects[name.lower()]

    def project_by_uuid(self, wanted):
        for project in self.projects.values():
            if project.uuid == wanted:
                return project
        raise Refusal(None, f"No ACL for {wanted}.")

    def exists(self, sid):
        kind, name = sid
        return name.lower() in self.users if kind == "user" else name in self.groups

    def checked(self, sid):
        """The sid as it was spelt, if there is such a user or group."""
        kind, name = sid
        if self.exists(sid):
            return sid
        if kind == "user":
            raise denied(f"Operation failed, user:[{name}] not exists, please add it first")
        raise Refusal("KE-010043220", f'Can\'t find user group "{name}". Please check and try again.')

    def stored(self, sid):
        """The sid as it is stored. An unknown user fails here, and with no error code."""
        kind, name = sid
        if kind == "group":
            return self.checked(sid)
        if not self.exists(sid):
            raise Refusal(None, f"User '{name}' not found.")
        return kind, self.users[name.lower()].name

    def is_admin(self, sid):
        return sid[0] == "user" and self.users[sid[1].lower()].is_admin

    def refuse_admins(self, sids):
        if any(map(self.is_admin, sids)):
            raise denied("You cannot add,modify or remove the system administrator's rights")

    def listed(self, project, may_lag=True):
        """The entries that lists show: none of administrators, and none of those who are gone."""
        entries = next((old for until, old in project.history if may_lag and until > self.clock()), project.entries)
        shown = [sid for sid in entries if self.exists(sid) and not self.is_admin(sid)]
        return {sid: entries[sid] for sid in sorted(shown, key=list_order) if sid != ("group", "ROLE_ADMIN")}

    def level(self, project, sids):
        levels = [project.entries[sid][0] for sid in sids if sid in project.entries]
        return max(levels, key=LEVELS.index, default=None)

    def flag(self, project, user):
        return any(project.entries[sid][1] for sid in user.sids if sid in project.entries)

    def require_admin(self, user, project=None):
        if not (user.is_admin or (project and self.level(project, user.sids) == "ADMIN")):
            raise no_rights()

    def put(self, project, sid, entry):
        """Store an entry, or delete it with None."""
        if self.lag:
            project.history.append((self.clock() + self.lag, dict(project.entries)))
        if entry:
            project.entries[sid] = entry
        else:
            project.entries.pop(sid, None)

    def grant(self, project, sid, level, keep_restrictions=False):
        """Every write of a level by name resets the flag, and most reset the restrictions too."""
        self.put(project, sid, (level, self.default_flag))
        if not keep_restrictions:
            project.restrictions.pop(sid, None)

    def revoke(self, project, sid):
        self.put(project, sid, None)
        project.restrictions.pop(sid, None)
