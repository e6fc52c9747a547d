"""A company whose administrator keeps the project hr in a policy, and does what our advice says, word for word.

The administrator understands only the text. Each change goes through the collection, as a user's would.
"""

import ast
import copy
import re

from ansible_collections.olap.kylin.plugins.module_utils._task.access_info import list_data_access
from ansible_collections.olap.kylin.plugins.module_utils._task.project import manage_project
from simulator.settings import ENFORCING, PUSHDOWN
from support.outcomes import compare, snapshot

EMP = "HR.EMP"
DEPT = "HR.DEPT"
TABLES = {
    EMP: {
        "ID": "integer",
        "REGION": "varchar(10)",
        "GRADE": "varchar(2)",
        "SALARY": "decimal(10,2)",
        "SSN": "varchar(11)",
        "ACTIVE": "boolean",
    },
    DEPT: {"ID": "integer", "TITLE": "varchar(50)"},
}
ENTRY = r"(?:the user's own entry|the entry of group [\w/]+)"
SPLIT = (
    r"split the entry of group (\w+), which other members need: replace it with one copy for a new group of "
    r"(?:its members among these users|this user), and one for a new group of the others"
)


def only(column, *values):
    """Return a filter for `rows`."""
    return [{"column": column, "in": list(values)}]


def table_item(table, limits):
    """Return one item of `tables`, without the keys that are empty."""
    stated = {key: value for key, value in limits.items() if value}
    return {"name": table, **stated}


class Company:
    def __init__(self, rig, is_stock):
        rig.reset(enforcing=not is_stock)
        rig.kylin.add_project("hr").tables.update(copy.deepcopy(TABLES))
        self.rig = rig
        self.is_stock = is_stock
        self.entries = {}  # by type and name
        self.rules = []
        self.accepts_gaps = is_stock

    # Setting up the problem.

    def people(self, **groups_by_user):
        """Add users. Each keyword is a name, and its value has the user's groups with spaces between them."""
        for name, groups in groups_by_user.items():
            self.rig.add(name, groups=groups.split())

    def grant(self, name, permission="QUERY", data_query=True, tables=tuple(TABLES), **limits):
        """Add an entry to the policy. The limits are those of HR.EMP."""
        kind = "user" if name in self.rig.kylin.users else "group"
        if kind == "group":
            self.rig.kylin.groups.add(name)
        given = {table: copy.deepcopy(limits) if table == EMP else {} for table in tables}
        self.entries[kind, name] = {"permission": permission, "data_query": data_query, "tables": given}

    def start(self):
        """Make Kylin match the policy's entries, whatever its rules say, and remember what everyone sees."""
        result = self.rig.run(projects=self.projects, exclusive=True, enforcement="report", allow_widening=True)
        assert result["msg"] is None
        self.remember()

    def remember(self):
        self.before = self.cells()

    # Asking.

    @property
    def projects(self):
        items = []
        for (kind, name), entry in self.entries.items():
            item = {"type": kind, "name": name, "permission": entry["permission"], "data_query": entry["data_query"]}
            if entry["permission"] != "ADMIN":
                item["tables"] = [table_item(table, limits) for table, limits in entry["tables"].items()]
            items.append(item)
        return [{"name": "hr", "entries": items}]

    @property
    def options(self):
        enforcement = "report" if self.accepts_gaps else "require"
        return {"projects": self.projects, "exclusive": True, "protect": self.rules, "enforcement": enforcement}

    def try_to_apply(self):
        return self.rig.run(**self.options)

    def apply(self):
        result = self.try_to_apply()
        assert result["msg"] is None
        return result

    def audit(self):
        return self.rig.job("audit", **self.options)

    def ask(self, **question):
        answer = self.rig.ask(list_data_access, protect=self.rules, **question)
        assert answer["msg"] is None
        return answer

    def cells(self):
        return snapshot(self.rig.kylin)

    def outcome(self):
        return compare(self.before, self.cells())

    # Doing what the text says.

    def close_gaps(self, text):
        """Follow each sentence about the server's settings, and tell whether there was any."""
        kylin = self.rig.kylin
        settings = re.findall(r"Set (kylin\.[\w.-]+) to (true|false), in the project too", text)
        for key, value in settings:
            kylin.settings[key] = value
            kylin.project("hr").overrides[key] = value
        for key in re.findall(r"leave (kylin\.[\w.-]+) empty", text):
            kylin.settings[key] = ""
        installs = "Run the role olap.kylin.kylin_enforcer" in text
        if installs:
            kylin.settings.update(ENFORCING)
        if f"Where the server locks {PUSHDOWN}, set that to false there" in text and self._is_locked(PUSHDOWN):
            kylin.settings[PUSHDOWN] = "false"
        turns_pushdown_off = "Run the module kylin_project with pushdown: false" in text
        if turns_pushdown_off:
            result, warnings = manage_project(self.rig.api(), {"name": "hr", "pushdown": False}, False, False)
            assert "msg" not in result
        return bool(settings) or installs or turns_pushdown_off

    def _is_locked(self, key):
        return key in self.rig.kylin.settings.get("kylin.server.non-custom-project-configs", "").split(",")

    def split(self, group, users):
        """Replace a group's entry with two copies, and return the holder of the copy for these users."""
        entry = self.entries.pop(("group", group))
        members = [user for user in self.rig.kylin.users.values() if group in user.groups]
        first = f"{group}_{len(self.rig.kylin.groups)}a"
        second = f"{group}_{len(self.rig.kylin.groups)}b"
        for name in (first, second):
            self.rig.kylin.groups.add(name)
            self.entries["group", name] = copy.deepcopy(entry)
        for member in members:
            member.groups.append(first if member.name in users else second)
        return "group", first

    def limits(self, holder, table):
        """Return what the policy says of a table in the entry of `holder`, which is (type, name), for editing."""
        return self.entries[holder]["tables"].setdefault(table, {})

    def hide(self, holder, table, columns):
        limits = self.limits(holder, table)
        limits["hide"] = sorted({*limits.get("hide", ()), *columns})
        for column in columns:
            limits.get("masks", {}).pop(column, None)
            limits.get("only_if", {}).pop(column, None)

    def show(self, holder, table, columns):
        limits = self.limits(holder, table)
        limits["hide"] = [column for column in limits.get("hide", ()) if column not in columns]

    def mask(self, holder, table, columns):
        self.show(holder, table, columns)
        self.limits(holder, table).setdefault("masks", {}).update(dict.fromkeys(columns, "AS_NULL"))

    def lower(self, holder, words):
        """Lower an ADMIN to OPERATION, and give it all tables if the advice's words say so."""
        self.entries[holder]["permission"] = "OPERATION"
        if words.endswith("and tables: all"):
            self.entries[holder]["tables"] = {table: {} for table in TABLES}

    def move_to_another_column(self, holder, table=EMP):
        """Rest the entry's filter and each only_if on ID, so that they pass the first row as before."""
        limits = self.limits(holder, table)
        if limits.get("rows"):
            limits["rows"] = only("ID", 1)
        for column in limits.get("only_if", {}):
            limits["only_if"][column] = {f"{table}.ID": [1]}

    def allow(self, rule, holder, values=None):
        """Add a user or a group to a rule's `allow`."""
        kind, name = holder
        item = {"type": kind, "name": name}
        if values:
            item["values"] = values
        rule["allow"] = [*rule.get("allow", ()), item]

    def follow_finding(self, finding):
        """Follow the sentence "To keep the restriction, ..." of a finding, as the info module returns it.

        Return which kind of advice it was: "leave", "split" or "change".
        """
        text = re.search(r"To keep the restriction[\w, ]*?, ((?:change|take|split) .*)\.$", finding["remedy"])[1]
        table = finding["table"]
        restricting = finding["entry"]["type"], finding["entry"]["name"]
        if "so first replace it in" in finding["remedy"]:
            self.move_to_another_column(restricting)
        if leaving := re.match(r"take these users out of group (\w+),", text):
            users = [{"name": name, "remove_groups": [leaving[1]]} for name in finding["users"]]
            assert self.rig.run(users=users, enforcement=self.options["enforcement"])["msg"] is None
            return "leave"
        rows = self.limits(restricting, table).get("rows")
        if splitting := re.fullmatch(rf"{SPLIT}\. Then change the first copy: (.*)", text):
            holder = self.split(splitting[1], finding["users"])
            steps = splitting[2]
        else:
            entry, steps = re.fullmatch(rf"change ({ENTRY}): (.*)", text).groups()
            holder = holder_of(entry, finding["users"][0])
        for step in steps.split(", and "):
            verb, rest = step.split(" ", 1)
            if verb == "hide":
                self.hide(holder, table, rest.split(", "))
            elif verb == "mask":
                self.mask(holder, table, rest.split(", "))
            elif step == f"give {table} the same filter":
                self.limits(holder, table)["rows"] = rows
            elif moving := re.fullmatch(r"put the filter or only_if of (\w+) '(\w+)' that .* on another column", step):
                self.move_to_another_column(moving.groups())
            else:
                assert step.startswith("set permission: OPERATION")
                self.lower(holder, step)
        self.apply()
        return "split" if splitting else "change"

    def follow_steps(self, text, users):
        """Follow the steps of a breach's remedy, or the one of a rule's remark."""
        copies = {}
        for step in text.split("; then "):
            if splitting := re.fullmatch(SPLIT, step):
                copies[splitting[1]] = self.split(splitting[1], users)
                continue
            if step.startswith("as "):
                step = step.rpartition(", ")[2]
            edits, places = re.fullmatch(r"(.*?) in ((?:the entry|these users' copy) of .*)", step).groups()
            for kind, name in re.findall(r"(user|group) '(\w+)'", places):
                holder = copies.get(name, (kind, name))
                for edit in edits.split(", and "):
                    self._edit(holder, edit)

    def _edit(self, holder, edit):
        verb, rest = edit.split(" ", 1)
        column_edits = {"hide": self.hide, "mask": self.mask, "show": self.show}
        if verb in column_edits:
            for name in rest.split(", "):
                table, dot, column = name.rpartition(".")
                column_edits[verb](holder, table or EMP, [column])
        elif filtering := re.fullmatch(r"keep only the rows where (\S+)\.(\w+) is in (\[.*\])", edit):
            table, column, values = filtering.groups()
            limits = self.limits(holder, table)
            limits["rows"] = [*limits.get("rows", ()), *only(column, *ast.literal_eval(values))]
        elif edit.startswith("leave out "):
            del self.entries[holder]["tables"][edit.removeprefix("leave out ")]
        elif edit == "put that on another column":
            self.move_to_another_column(holder)
        elif depending := re.fullmatch(r"make that only_if depend on (\S+) itself", edit):
            self.move_to_another_column(holder, depending[1])
        else:
            assert edit.startswith("set permission: OPERATION"), edit
            self.lower(holder, edit)


def holder_of(entry_words, user):
    """Return the type and the name of the entry that these words of a remedy mean."""
    if entry_words == "the user's own entry":
        return "user", user
    return "group", entry_words.removeprefix("the entry of group ")


def random_company(rig, random, is_stock):
    """Return a company of four users and two groups, whose restrictions Kylin can all evaluate."""
    company = Company(rig, is_stock)
    groups = ["red", "blue"]
    rig.kylin.groups.update(groups)
    for name in ("ann", "bob", "carl", "dana"):
        rig.add(name, groups=[group for group in groups if random.random() < 0.6])
    chances = {"ann": 0.5, "bob": 0.5, "red": 0.9, "blue": 0.9, "ALL_USERS": 0.25}
    for name, chance in chances.items():
        if random.random() >= chance:
            continue
        hidden = [column for column in ("SALARY", "SSN", "ACTIVE") if random.random() < 0.3]
        shown = [column for column in ("SALARY", "SSN") if column not in hidden]
        company.grant(
            name,
            permission=random.choice(["QUERY"] * 6 + ["MANAGEMENT"]),
            data_query=random.random() < 0.85,
            tables=[table for table in TABLES if random.random() < 0.85],
            hide=hidden,
            masks={column: "AS_NULL" for column in shown if random.random() < 0.2},
            only_if={column: {f"{EMP}.GRADE": ["A", "B"]} for column in shown if random.random() < 0.1},
            rows=only("REGION", *random.sample(["EU", "US", "ASIA"], 2)) if random.random() < 0.4 else [],
        )
    company.start()
    return company
