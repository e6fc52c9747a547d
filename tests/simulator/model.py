"""What a Kylin server stores, and who may do what. Nothing here knows HTTP.

A sid is Kylin's word for a user or a group. Here it is (type, name).
"""

from __future__ import annotations

import copy
import time
import uuid
from dataclasses import dataclass, field

from .refusals import Refusal, denied, no_rights
from .sessions import Sessions
from .settings import ENDING_SESSIONS, ENFORCING, GIVES_TABLES, OF_A_NEW_PROJECT, SHIPPED

PERMISSIONS = ["QUERY", "OPERATION", "MANAGEMENT", "ADMIN"]
TABLE = "SSB.SUPPLIER"
SUPPLIER = {
    **dict.fromkeys(["S_ADDRESS", "S_CITY", "S_NAME", "S_NATION", "S_PHONE", "S_REGION"], "varchar(4096)"),
    "S_SUPPKEY": "integer",
}


def list_order(sid):
    """Return the sort key: groups are listed by name, and then users as a Java HashMap of 16 buckets yields them."""
    kind, name = sid
    bucket = java_bucket(name) if kind == "user" else 0
    return kind, bucket, name


def java_bucket(name):
    """Return which of a HashMap's 16 buckets holds this key, as String.hashCode and HashMap.hash work it out."""
    code = 0
    for letter in name:
        code = (31 * code + ord(letter)) & 0xFFFFFFFF
    return (code ^ (code >> 16)) % 16


@dataclass
class User:
    name: str
    password: str
    groups: list
    disabled: bool = False
    admin_data_query: bool = False  # a system administrator's data_query is kept apart from all entries
    wrong_passwords: int = 0
    locked_until: float = 0

    @property
    def is_admin(self):
        return "ROLE_ADMIN" in self.groups

    @property
    def group_sids(self):
        return [("group", group) for group in self.groups]

    @property
    def sids(self):
        return [("user", self.name), *self.group_sids]


@dataclass
class Project:
    """One project. Its entries and records are keyed by sid, with the name as stored. records.py describes a record."""

    name: str
    uuid: str = field(default_factory=lambda: str(uuid.uuid4()))
    owner: tuple = None  # whoever made the first grant
    tables: dict = field(default_factory=dict)  # DB.TABLE: {column: datatype}
    entries: dict = field(default_factory=dict)  # sid: (permission, data_query)
    records: dict = field(default_factory=dict)
    description: str = None
    overrides: dict = field(default_factory=dict)
    rows: dict = field(default_factory=dict)  # DB.TABLE: its sample rows
    answered_by: dict = field(default_factory=dict)  # DB.TABLE: snapshot, index or None
    queries: list = field(default_factory=list)  # its history, the oldest first

    def load(self, table, columns, rows=(), answered_by=None):
        self.tables[table] = dict(columns)
        self.answered_by[table] = answered_by
        self.rows[table] = [dict(zip(columns, row)) for row in rows]

    def remember_query(self, submitter, sql, has_failed=False, when=None):
        """Add a query to the history. `when` is in seconds since 1970."""
        milliseconds = int(1000 * (when or time.time()))
        status = "FAILED" if has_failed else "SUCCEEDED"
        row = {"submitter": submitter, "query_time": milliseconds, "query_status": status, "sql_text": sql}
        self.queries.append(row)
        if len(self.queries) > 1 and milliseconds < self.queries[-2]["query_time"]:
            self.queries.sort(key=lambda row: row["query_time"])

    def override(self, settings):
        for key, value in settings.items():
            self.overrides[key.strip()] = str(value).lower() if isinstance(value, bool) else value.strip()

    def described(self):
        overrides = dict(self.overrides)
        return {
            "uuid": self.uuid,
            "name": self.name,
            "description": self.description,
            "override_kylin_properties": overrides,
        }

    def positions(self):
        """Return the sids by position: groups first, then users, each in code-point order. Hidden entries count."""
        return sorted(self.entries)


class Kylin:
    """A fresh server: ADMIN, four groups, and the project ssb with one table.

    An `enforcing` one has the enforcer's three classes. With `ends_sessions=False` it lacks EndSessions.
    """

    def __init__(
        self,
        default_data_query=True,
        clock=time.monotonic,
        locked_down=False,
        ldap=False,
        enforcing=False,
        ends_sessions=True,
    ):
        self.settings = dict(SHIPPED)
        if enforcing:
            self.settings.update(ENFORCING)
        if enforcing and ends_sessions:
            self.settings.update(ENDING_SESSIONS)
        if locked_down:
            self.settings[GIVES_TABLES] = "false"
        self.sessions = Sessions(self)
        self.default_data_query = default_data_query
        self.locked_down = locked_down  # new entries get no table, and only system administrators may restrict
        self.ldap = ldap
        self.clock = clock
        self.lag = 0  # seconds until a write shows in a reading
        self.history = {}  # what: [(until when, its old value)]
        self.failed_logins = 0
        self.groups = {"ALL_USERS", "ROLE_ADMIN", "ROLE_ANALYST", "ROLE_MODELER"}
        self.users = {}
        self.projects = {}
        self.add_user("ADMIN", "KYLIN", ["ROLE_ADMIN"]).admin_data_query = True
        self.add_project("ssb").tables[TABLE] = dict(SUPPLIER)

    def remember(self, what, value):
        """Keep a value that is about to be overwritten, for the reads that lag."""
        if self.lag:
            self.history.setdefault(what, []).append((self.clock() + self.lag, copy.deepcopy(value)))

    def lagging(self, what, value):
        """Return what a read shows: the oldest value that still lingers, or else the present one."""
        for until, old_value in self.history.get(what, ()):
            if until > self.clock():
                return old_value
        return value

    def add_user(self, name, password, groups=(), disabled=False):
        groups = list(dict.fromkeys([*groups, "ALL_USERS"]))
        self.users[name.lower()] = User(name, password, groups, disabled, admin_data_query=self.default_data_query)
        return self.users[name.lower()]

    def add_project(self, name):
        self.projects[name.lower()] = Project(name, overrides=dict(OF_A_NEW_PROJECT))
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
        return name.lower() in self.users if kind == "user" else name in self.listed_groups

    @property
    def listed_groups(self):
        """With LDAP, users hold the two built-in ones, and neither is a group."""
        return self.groups - {"ALL_USERS", "ROLE_ADMIN"} if self.ldap else self.groups

    def require_storable(self, project, sids):
        """Fail, with LDAP, whatever needs the record of a name with a slash, which a record's key can't hold."""
        if not self.ldap:
            return
        for kind, name in sids:
            if "/" in name and (kind, name) in project.entries:
                raise Refusal(None, f"Can't merge type & metaKey: ACL, {project.name}.{kind[0]}.{name}")

    def checked(self, sid):
        """Return the sid as it was spelt, if there is such a user or group."""
        kind, name = sid
        if self.exists(sid):
            return sid
        if kind == "user":
            raise denied(f"Operation failed, user:[{name}] not exists, please add it first")
        raise Refusal("KE-010043220", f'Can\'t find user group "{name}". Please check and try again.')

    def stored(self, sid):
        """Return the sid as it is stored. An unknown user fails here, and with no error code."""
        kind, name = sid
        if kind == "group":
            return self.checked(sid)
        if not self.exists(sid):
            raise Refusal(None, f"User '{name}' not found.")
        return kind, self.users[name.lower()].name

    def user_named(self, name):
        """Return the user with this name in any letter case, or fail as `stored` does."""
        _kind, stored_name = self.stored(("user", name))
        return self.users[stored_name.lower()]

    def with_groups(self, sid):
        """Return the sids whose entries count for this one: itself, and a user's groups."""
        kind, name = sid
        return self.users[name.lower()].sids if kind == "user" else [sid]

    def is_admin(self, sid):
        """Tell whether this is a system administrator."""
        kind, name = sid
        return kind == "user" and self.users[name.lower()].is_admin

    def refuse_admins(self, sids):
        if any(map(self.is_admin, sids)):
            raise denied("You cannot add,modify or remove the system administrator's rights")

    def listed(self, project, may_lag=True):
        """Return the entries that lists show: none of administrators, and none of those who are gone."""
        entries = self.lagging(("entries", project.name), project.entries) if may_lag else project.entries
        shown = [sid for sid in entries if self.exists(sid) and not self.is_admin(sid)]
        return {sid: entries[sid] for sid in sorted(shown, key=list_order) if sid != ("group", "ROLE_ADMIN")}

    def permission(self, project, sids):
        """Return the highest permission that these sids have in the project, or None."""
        permissions = [project.entries[sid][0] for sid in sids if sid in project.entries]
        return max(permissions, key=PERMISSIONS.index, default=None)

    def data_query(self, project, user):
        return any(project.entries[sid][1] for sid in user.sids if sid in project.entries)

    def require_admin(self, user, project=None):
        """Refuse anyone but a system administrator, or an ADMIN of the project if one is given."""
        if user.is_admin:
            return
        if project is None or self.permission(project, user.sids) != "ADMIN":
            raise no_rights()

    def spellings(self, project, sid, or_itself=False):
        """Return the stored entries that match, ignoring a user's case, in their order."""
        kind, name = sid
        if kind == "user":
            user_names = [stored_name for stored_kind, stored_name in project.entries if stored_kind == "user"]
            found = [(kind, spelling) for spelling in sorted(user_names) if spelling.lower() == name.lower()]
        else:
            found = [sid] if sid in project.entries else []
        if or_itself and not found:
            return [sid]
        return found

    def secure_owner(self, project, login, sids):
        """Make the login the owner if there is none, and refuse to touch an owner who is ADMIN without data_query."""
        project.owner = project.owner or ("user", login.name)
        if project.owner in sids and project.entries.get(project.owner) == ("ADMIN", False):
            raise denied("Can't revoke admin permission of owner.")

    def administers(self, project, sid):
        """Tell whether the sid is ADMIN there: directly, through a group, or as a system administrator."""
        sids = self.with_groups(sid)
        return ("group", "ROLE_ADMIN") in sids or self.permission(project, sids) == "ADMIN"

    def put(self, project, sid, entry):
        """Store an entry, or delete it with None."""
        self.remember(("entries", project.name), project.entries)
        if entry:
            project.entries[sid] = entry
        else:
            project.entries.pop(sid, None)

    def grant(self, project, sid, permission, keep_restrictions=False):
        """Write a permission by name. That always resets data_query, and mostly the restrictions too."""
        self.put(project, sid, (permission, self.default_data_query))
        if not keep_restrictions:
            self.reset_record(project, sid, permission)

    def reset_record(self, project, sid, permission):
        self.remember(("records", project.name), project.records)
        project.records[self.stored(sid)] = {} if self.locked_down and permission != "ADMIN" else None

    def revoke(self, project, sid):
        self.put(project, sid, None)
        self.remember(("records", project.name), project.records)
        project.records.pop(self.stored(sid) if self.exists(sid) else sid, None)  # the store of records ignores case
