# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Kylin's routes, each once, with their paging, wire names and error codes."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from ._errors import NoRights, NoSuchProject, RequestFailed, RouteAbsent, some
from ._http import PUBLIC_JSON, Http
from ._model import AdminFlag, Entry, Kind, Level, Principal, User, fold
from ._replies import CHECK_URL

WEB_JSON = "application/vnd.apache.kylin-v4+json"
WEB_LEVELS = {Level.QUERY: "READ", Level.ADMIN: "ADMINISTRATION"}
FLAG = "DATA_QUERY"
NO_RIGHTS, NO_SUCH_PROJECT = "KE-010024001", "KE-010001201"
PAGE_SIZE = 10_000
MAX_ROWS = 200_000
MAX_PAGES = 2_000
LISTING_TRIES = 3

T = TypeVar("T")


class Api:
    def __init__(self, http: Http) -> None:
        self.http = http

    def entries(self, project: str) -> list[Entry]:
        """The route's `name` filter is a substring search over both types, so it is never used."""
        purpose = f"list the entries of project {project!r}"
        with self._refusing_old_kylin():
            return self._list(purpose, "access/project", {"project": project}, _entry)

    def grant(self, project: str, entries: Sequence[Entry]) -> None:
        """For new entries of one type and level. On an existing entry it would erase the restrictions."""
        body = {**_documented(project, entries[0]), "names": [entry.principal.name for entry in entries]}
        self._call(_to("grant access to", project, entries), "POST", "access/project", body=body)

    def overwrite(self, project: str, entry: Entry) -> None:
        """Erases the restrictions, and resets the flag."""
        body = {**_documented(project, entry), "name": entry.principal.name}
        self._call(_to("overwrite the entry of", project, [entry]), "PUT", "access/project", body=body)

    def revoke(self, project: str, principal: Principal) -> None:
        """Without an entry this fails, with a code that depends on the other entries' names."""
        query = {"project": project, "type": principal.kind.value, "name": principal.name}
        self._call(f"revoke {principal} in project {project!r}", "DELETE", "access/project", query)

    def set_levels(self, project: str, uuid: str, entries: Sequence[Entry]) -> None:
        """Keeps the restrictions, and resets the flag. The public level names would be skipped, with a 200.

        The route that keeps the flag too goes by position, and a stale position changes a bystander.
        """
        body = [
            {
                "permission": WEB_LEVELS.get(entry.level, entry.level.name),
                "principal": entry.principal.kind is Kind.USER,
                "sids": [entry.principal.name],
            }
            for entry in entries
        ]
        purpose = _to("change the level of", project, entries)
        try:
            self._call(purpose, "POST", f"access/batch/ProjectInstance/{uuid}", {"init_acl": "false"}, body)
        except RouteAbsent:
            raise RouteAbsent(
                f"Couldn't {purpose}: the server doesn't offer the route that keeps restrictions. "
                "Open access/batch in the gateway, or set keep_restrictions: false, which erases them."
            ) from None

    def set_flag(self, project: str, uuid: str, entry: Entry) -> None:
        """Finds the entry only by its stored spelling, and only for a login that holds the flag."""
        who = entry.principal
        body = {"sid": who.name, "principal": who.kind is Kind.USER, "permissions": [FLAG] if entry.flag else []}
        self._call(
            _to("set the flag of", project, [entry]), "PUT", f"access/extension/ProjectInstance/{uuid}", body=body
        )

    def login(self) -> User:
        return self._get("look up the login", "user/authentication", _user)

    def projects(self) -> dict[str, str]:
        """The uuid of each project that the login administers, by name."""
        query = {"permission": "ADMINISTRATION"}
        with self._refusing_old_kylin():
            rows = self._list(
                "list the projects", "projects", query, lambda row: (_text(row["name"]), _text(row["uuid"]))
            )
        return dict(rows)

    def without_entry(self, uuid: str, kind: Kind) -> list[Principal]:
        """Everyone who exists, has no entry in the project and is no system administrator."""
        path = f"access/available/{kind.value}/{uuid}"
        return self._list(f"list the {kind.value}s", path, {}, lambda name: Principal(kind, _text(name)), WEB_JSON)

    def with_entry_or_admin(self, uuid: str) -> list[Principal]:
        def parse(data: Any) -> list[Principal]:
            return [Principal(kind, _text(name)) for kind in Kind for name in data[kind.value]]

        return self._get("look up the system administrators", f"access/{uuid}/all", parse)

    def users(self) -> list[User]:
        """For system administrators only."""
        return self._list("list the users and their groups", "user", {}, _user)

    def admin_flags(self) -> dict[Principal, AdminFlag]:
        def parse(rows: Any) -> dict[Principal, AdminFlag]:
            return {
                Principal(Kind.USER, _text(row["name"])): AdminFlag(
                    FLAG in row["permissions"], frozenset(map(fold, row.get("data_query_projects") or ()))
                )
                for row in rows
            }

        return self._get("look up the system administrators' flags", "access/global/permission/user_acls", parse)

    def own_flag(self, project: str) -> bool:
        """For a system administrator this also counts groups, which `set_flag` doesn't."""
        path, query = "access/permission/project_ext_permission", {"project": project}
        return self._get("look up the login's flag", path, lambda data: FLAG in data["ext_permissions"], query)

    @contextmanager
    def _refusing_old_kylin(self) -> Iterator[None]:
        try:
            yield
        except RouteAbsent:
            if not self.http.answers_anonymously("admin/version"):
                raise
            url = self.http.connection.url
            raise RequestFailed(
                f"{url} answers like Kylin 3 or 4, which lack the project ACL API. Use Kylin 5."
            ) from None

    def _call(self, purpose: str, *route: Any, **request: Any) -> Any:
        try:
            return self.http.request(purpose, *route, **request)
        except RequestFailed as error:
            if error.code == NO_SUCH_PROJECT:
                raise NoSuchProject(f"Couldn't {purpose}: it doesn't exist ({error.code}). Check the name.") from None
            if error.code == NO_RIGHTS:
                login = self.http.connection.username
                raise NoRights(
                    f"Couldn't {purpose}: Kylin denies the login {login!r} the right ({error.code}). "
                    "Give it ADMIN on the project (with the flag, to set flags), or use a system administrator."
                ) from None
            raise

    def _get(self, purpose: str, path: str, parse: Callable[[Any], T], query: Mapping[str, str] | None = None) -> T:
        data = self._call(purpose, "GET", path, query)
        with _expected_shape(purpose):
            return parse(data)

    def _list(
        self, purpose: str, path: str, query: Mapping[str, str], parse: Callable[[Any], T], accept: str = PUBLIC_JSON
    ) -> list[T]:
        """The whole list or a failure: a row that was missed would be granted anew, and lose its restrictions."""

        def page(number: int, size: int) -> tuple[list[T], int]:
            paging = {**query, "page_offset": number, "page_size": size}  # the "offset" counts pages
            data = self._call(purpose, "GET", path, paging, accept=accept)
            with _expected_shape(purpose):
                if not isinstance(data["value"], list):
                    raise TypeError
                return [parse(row) for row in data["value"]], int(data["total_size"])

        for _attempt in range(LISTING_TRIES):
            rows, total = page(0, PAGE_SIZE)
            size = len(rows)  # less than was asked for, if the server caps or ignores page_size
            if total > MAX_ROWS or total > size * MAX_PAGES > 0:
                limits = f"the limit of {MAX_ROWS} rows in {MAX_PAGES} pages"
                raise RequestFailed(f"Couldn't {purpose}: {total} rows, {size} a page, are over {limits}. {CHECK_URL}")
            if size >= total:
                return rows
            distinct = dict.fromkeys(rows)
            for number in range(1, -(-total // size) if size else 0):
                more, total_now = page(number, size)
                if total_now != total or not more or len(more) > size or any(row in distinct for row in more):
                    break
                distinct.update(dict.fromkeys(more))
            if len(distinct) == total:
                return list(distinct)
        raise RequestFailed(
            f"Couldn't {purpose}: in {LISTING_TRIES} tries its pages never added up to the {total} rows announced. "
            "Check that a gateway passes page_size and page_offset on, or try when fewer people are editing."
        )


@contextmanager
def _expected_shape(purpose: str) -> Iterator[None]:
    try:
        yield
    except (AttributeError, KeyError, OverflowError, TypeError, ValueError):
        raise RequestFailed(f"Couldn't {purpose}: the reply's data isn't what Kylin 5 sends. {CHECK_URL}") from None


def _text(value: object) -> str:
    if not isinstance(value, str):
        raise TypeError
    return value


def _entry(row: Any) -> Entry:
    flags = row.get("ext_permissions")  # Kylin's own documentation shows rows without it
    principal = Principal(Kind(row["type"].lower()), _text(row["name"]))
    return Entry(principal, Level[row["permission"].upper()], None if flags is None else FLAG in flags)


def _user(row: Any) -> User:
    groups = frozenset(Principal(Kind.GROUP, _text(group["authority"])) for group in row["authorities"])
    return User(Principal(Kind.USER, _text(row["username"])), groups, bool(row.get("disabled")))


def _documented(project: str, entry: Entry) -> dict[str, str]:
    return {"project": project, "type": entry.principal.kind.value, "permission": entry.level.name}


def _to(verb: str, project: str, entries: Sequence[Entry]) -> str:
    return f"{verb} {some([entry.principal for entry in entries])} in project {project!r}"
