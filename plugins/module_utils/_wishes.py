# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Options to checked wishes. Nothing here knows the server."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from fnmatch import fnmatchcase
from typing import Any, TypeVar

from ansible.module_utils.parsing.convert_bool import boolean

from ._errors import Refusal
from ._model import Kind, Level, Principal, fold

# What Ansible puts in place of a password: in a result, and from ansible-core 2.22 in its output.
MASKS = ("********", "VALUE_SPECIFIED_IN_NO_LOG_PARAMETER", "$REDACTED$")
ENTRY_KEYS = ("type", "name", "names", "permission", "data_query", "state")
MAX_NAME_LENGTH = 1_000
MAX_WISHES = 100_000

E = TypeVar("E", bound=Enum)


class State(Enum):
    PRESENT = "present"
    ABSENT = "absent"


@dataclass(frozen=True)
class Wish:
    """The name is as it was typed, spaces and all. A level of None wishes the entry absent."""

    principal: Principal
    level: Level | None
    flag: bool | None = None
    place: str = ""


@dataclass(frozen=True)
class ProjectWishes:
    name: str
    wishes: tuple[Wish, ...]
    exclusive: bool = False
    place: str = ""


@dataclass(frozen=True)
class Policy:
    projects: tuple[ProjectWishes, ...]
    everywhere: tuple[Wish, ...] = ()  # for every project that the login administers
    unmanaged: tuple[Principal, ...] = ()  # the names are patterns
    max_revocations: int | None = None
    skip_missing: bool = False
    keep_restrictions: bool = True
    allow_self_lockout: bool = False

    def leaves_alone(self, principal: Principal) -> bool:
        return any(
            pattern.kind is principal.kind and fnmatchcase(principal.key.strip(), pattern.key.replace("[", "[[]"))
            for pattern in self.unmanaged
        )


def at(place: str, problem: str) -> str:
    return f"{place}: {problem}" if place else problem[0].upper() + problem[1:]


def suggestion(word: object, known: Sequence[str], prefix: str = "") -> str:
    """How a sentence about an unknown key ends."""
    if close := difflib.get_close_matches(str(word).lower(), known, 1):
        return f"did you mean {prefix + close[0]!r}?"
    return f"the known ones are {', '.join(prefix + key for key in known)}."


def conflicts(project: str, wishes: Iterable[Wish]) -> Iterator[str]:
    first: dict[Principal, Wish] = {}
    for wish in wishes:
        other = first.setdefault(wish.principal, wish)
        if (other.level, other.flag) != (wish.level, wish.flag):
            clash = f"{wish.principal} has a different wish for project {project!r} at {other.place}; keep one."
            yield at(wish.place, clash)


class Checker:
    """Reads values and collects their problems. What it returns for a bad value is never used: `done` raises."""

    def __init__(self) -> None:
        self.problems: list[str] = []
        self._wishes = 0

    def refuse(self, place: str, problem: str) -> None:
        self.problems.append(f"{place}: {problem}" if place else problem)

    def done(self) -> None:
        if self.problems:
            raise Refusal(self.problems)

    def count(self, wishes: int) -> None:
        self._wishes += wishes
        if self._wishes > MAX_WISHES:
            raise Refusal([f"The task names more entries than the limit of {MAX_WISHES}; split it."])

    def name(self, place: str, key: str, value: object) -> str:
        if isinstance(value, (bool, int, float)):
            what = "boolean" if isinstance(value, bool) else "number"
            self.refuse(place, f"{key} arrived as the {what} {value}; put it in quotes, or YAML converts it.")
        elif value is not None and not isinstance(value, str):
            self.refuse(place, f"{key} must be text, not {_shape(value)}; quote it if it holds a colon or brackets.")
        elif not value or not value.strip():
            self.refuse(place, f"{key} is missing or empty; give a name.")
        elif len(value) > MAX_NAME_LENGTH:
            self.refuse(place, f"{key} is longer than the limit of {MAX_NAME_LENGTH} characters; check the input.")
        elif any(mask in value for mask in MASKS):
            self.refuse(place, f"{key} {value!r} holds Ansible's mask for a password; write the real name.")
        else:
            return value
        return ""

    def names(self, place: str, key: str, value: object, split: bool = True) -> list[str]:
        if isinstance(value, str) and split:
            value = [part.strip() for part in value.split(",")]
        if not isinstance(value, list):
            return [self.name(place, key, value)]
        return [self.name(place, f"{key}[{i}]" if len(value) > 1 else key, item) for i, item in enumerate(value)]

    def projects(self, value: object) -> list[str]:
        """Kylin allows neither commas nor spaces in a project's name."""
        return list({fold(name.strip()): name.strip() for name in self.names("", "project", value)}.values())

    def choice(self, place: str, key: str, value: object, choices: type[E]) -> E:
        chosen = choices.__members__.get(value.strip().upper()) if isinstance(value, str) else None
        if chosen is None:
            words = ", ".join(c.value if isinstance(c.value, str) else c.name for c in choices)
            found = "is missing" if value is None else f"is {value!r:.80}"
            self.refuse(place, f"{key} {found}; it must be one of {words}.")
        return chosen or next(iter(choices))

    def switch(self, place: str, key: str, value: object) -> bool | None:
        try:
            return None if value is None else bool(boolean(value))
        except TypeError:
            self.refuse(place, f"{key} is {value!r:.80}; it must be true or false.")
            return None

    def items(self, place: str, key: str, value: object, remedy: str) -> Sequence[object]:
        if isinstance(value, list):
            return value
        self.refuse(place, f"{key} must be a list, not {_shape(value)}; {remedy}.")
        return ()

    def mapping(self, place: str, value: object, keys: Sequence[str]) -> Mapping[str, Any] | None:
        if not isinstance(value, dict):
            self.refuse(place, f"expected a dictionary with the keys {', '.join(keys)}, not {_shape(value)}.")
            return None
        for key in value:
            if key not in keys:
                self.refuse(place, f"unknown key {key!r:.80}; {suggestion(key, keys)}")
        return value

    def entry(self, place: str, item: Mapping[str, Any]) -> list[Wish]:
        kind = self.choice(place, "type", item.get("type"), Kind)
        name, names = item.get("name"), item.get("names")
        if name is not None and names is not None:
            self.refuse(place, "name and names are both set; keep one.")
        if isinstance(name, list):
            self.refuse(place, "name takes one name; use names for a list.")
            return []
        names = [self.name(place, "name", name)] if names is None else self.names(place, "names", names)
        self.count(len(names))
        level = flag = None
        if "state" not in item or self.choice(place, "state", item["state"], State) is State.PRESENT:
            level = self.choice(place, "permission", item.get("permission"), Level)
            flag = self.switch(place, "data_query", item.get("data_query"))
        return [Wish(Principal(kind, name), level, flag, place) for name in names]


def single_policy(options: Mapping[str, Any]) -> Policy:
    """The options of kylin_project_acl are a small policy."""
    check = Checker()
    wishes = tuple(check.entry("", options))
    projects = [] if options["project"] is None else check.projects(options["project"])
    if bool(options["all_projects"]) == (options["project"] is not None):
        check.refuse("", "Set either project or all_projects: true.")
    if options["all_projects"] and options["state"] != "absent":
        check.refuse("", "all_projects works only with state: absent; name the projects to grant access in.")
    check.count(len(wishes) * len(projects[1:]))
    check.done()
    listed = tuple(ProjectWishes(project, wishes) for project in projects)
    return Policy(listed, wishes if options["all_projects"] else (), **_switches(options))


def bulk_policy(options: Mapping[str, Any]) -> Policy:
    check = Checker()
    projects: dict[str, ProjectWishes] = {}
    for index, item in enumerate(check.items("", "projects", options["projects"], "start each project with '- name:'")):
        project = _project(check, f"projects[{index}]", item, bool(options["exclusive"]))
        if project and (first := projects.setdefault(fold(project.name), project)) is not project:
            check.refuse(project.place, f"project {project.name!r} is also listed at {first.place}; merge the two.")

    unmanaged = []
    for index, item in enumerate(check.items("", "unmanaged", options["unmanaged"], "write [] for none")):
        place = f"unmanaged[{index}]"
        if (keys := check.mapping(place, item, ("type", "name"))) is not None:
            kind = check.choice(place, "type", keys.get("type"), Kind)
            unmanaged.append(Principal(kind, check.name(place, "name", keys.get("name")).strip()))

    if (options["max_revocations"] or 0) < 0:
        check.refuse("", "max_revocations must be 0 or more; leave it out for no limit.")
    check.done()
    return Policy(tuple(projects.values()), (), tuple(unmanaged), options["max_revocations"], **_switches(options))


def _project(check: Checker, place: str, value: object, exclusive: bool) -> ProjectWishes | None:
    item = check.mapping(place, value, ("name", "entries", "exclusive"))
    if item is None:
        return None
    name = check.name(place, "name", item.get("name")).strip()
    label = f" ({name})" if name else ""
    own = check.switch(place + label, "exclusive", item.get("exclusive"))
    exclusive = exclusive if own is None else own
    check.count(not item.get("entries"))  # an empty project is work too

    wishes: list[Wish] = []
    all_read = True
    entries = check.items(place + label, "entries", item.get("entries"), "write entries: [] if you mean none")
    for index, entry in enumerate(entries):
        here, known = f"{place}.entries[{index}]{label}", len(check.problems)
        keys = check.mapping(here, entry, ENTRY_KEYS)
        found = [] if keys is None else check.entry(here, keys)
        if len(check.problems) == known:
            wishes += found
        else:
            all_read = False
    check.problems += conflicts(name, wishes)
    if exclusive and entries and all_read and not any(wish.level for wish in wishes):
        problem = "the entries wish nobody present, so exclusive would empty it; write entries: [] if you mean that."
        check.refuse(place + label, problem)
    return ProjectWishes(name, tuple(wishes), exclusive, place) if name else None


def _switches(options: Mapping[str, Any]) -> dict[str, Any]:
    """A null gets the safe value."""
    return {
        "skip_missing": options["on_missing"] == "skip",
        "keep_restrictions": options["keep_restrictions"] is not False,
        "allow_self_lockout": options["allow_self_lockout"] is True,
    }


def _shape(value: object) -> str:
    if isinstance(value, (list, dict)):
        return "a list" if isinstance(value, list) else "a dictionary"
    return "null" if value is None else f"{value!r:.80}"
