"""Kylin's routes, each with its checks in the order in which Kylin makes them."""

from __future__ import annotations

import base64
import json
import re
import threading
from urllib.parse import unquote

from .model import LEVELS, TABLE, Refusal, denied, no_rights
from .server import Reply, failure, success

PUBLIC = "application/vnd.apache.kylin-v4-public+json"
UI = "application/vnd.apache.kylin-v4+json"
UI_LEVELS = {"READ": "QUERY", "OPERATION": "OPERATION", "MANAGEMENT": "MANAGEMENT", "ADMINISTRATION": "ADMIN"}
UI_NAMES = {level: name for name, level in UI_LEVELS.items()}
MASKS = {"QUERY": 1, "OPERATION": 64, "MANAGEMENT": 32, "ADMIN": 16}
COLUMNS = ["S_ADDRESS", "S_CITY", "S_NAME", "S_NATION", "S_PHONE", "S_REGION", "S_SUPPKEY"]
ROUTES = []


def route(method, pattern, accepts=(PUBLIC, UI)):
    """Register `handler(kylin, login, request, *parts of the path)`, which returns the envelope's data."""

    def register(handler):
        ROUTES.append((method, re.compile(pattern.replace("*", "([^/]+)")), accepts, handler))
        return handler

    return register


class Routes:
    """Answers requests from a model, one at a time."""

    def __init__(self, kylin):
        self.kylin = kylin
        self.lock = threading.Lock()

    def __call__(self, request):
        with self.lock:
            try:
                return self.dispatch(self.log_in(request), request)
            except Refusal as refusal:
                return failure(refusal.code, refusal.text, refusal.status)
            except (AttributeError, KeyError, TypeError, ValueError) as error:
                return failure(None, f"Malformed request: {error!r}")

    def log_in(self, request):
        if request.login is None:
            raise Refusal("KE-010003207", "Can't authenticate. Please login again.", 401)
        return self.kylin.log_in(*request.login)

    def dispatch(self, login, request):
        status = 404
        for method, pattern, accepts, handler in ROUTES:
            match = pattern.fullmatch(request.path)
            if match and method == request.method:
                if request.headers.get("Accept") in accepts:
                    return success(handler(self.kylin, login, request, *map(unquote, match.groups())))
                status = 406
        error = {404: "Not Found", 406: "Not Acceptable"}[status]
        return Reply(status, json.dumps({"status": status, "error": error, "path": request.path}))


def required(request, name):
    if name not in request.query:
        raise Refusal("KE-010000003", f"Required request parameter '{name}' is not present", 400)
    return request.query[name]


def page(request, rows, reports_limit=True):
    """`page_offset` counts pages, not rows."""
    number, size = int(request.query.get("page_offset", 0)), int(request.query.get("page_size", 10))
    start, end = number * size, (number + 1) * size
    offset, limit = (number, size) if reports_limit else (0, 0)
    return {"value": rows[start:end], "offset": offset, "limit": limit, "total_size": len(rows)}


def contains(request, name, parameter="name"):
    part = request.query.get(parameter, "")
    return part in name if request.query.get("is_case_sensitive") == "true" else part.lower() in name.lower()


def checked_type(kind):
    if (kind or "").lower() not in ("user", "group"):
        raise Refusal("KE-010043207", 'The entered parameter "type" is invalid, only supports "user, group".')
    return kind.lower()


def ui_type(body):
    return "user" if body.get("principal") else "group"


def flags(flag):
    return ["DATA_QUERY"] if flag else []


# The four documented routes


@route("GET", "access/project", [PUBLIC])
def list_entries(kylin, login, request):
    project = kylin.project(required(request, "project"))
    kylin.require_admin(login, project)
    rows = [
        {"type": kind, "name": name, "permission": level, "ext_permissions": flags(flag)}
        for (kind, name), (level, flag) in kylin.listed(project).items()
        if contains(request, name)
    ]
    return page(request, rows)


def overwrite(kylin, login, body, names):
    project, kind = kylin.project(body.get("project")), checked_type(body.get("type"))
    if not names or not all(name and name.strip() for name in names):
        raise Refusal("KE-010000005", "User/Group name should not be empty.")
    sids = [kylin.stored((kind, name)) if kind == "user" else (kind, name) for name in names]
    level = (body.get("permission") or "").upper()
    if level not in LEVELS:
        raise Refusal("KE-010000003", 'Invalid values in parameter "permission".')
    kylin.refuse_admins([kylin.checked(sid) for sid in sids])
    kylin.require_admin(login, project)
    if len(set(sids)) < len(sids):
        raise Refusal(None, "Duplicate key CompositeAclPermission")
    for sid in sids:
        kylin.grant(project, sid, level)
    return ""


@route("POST", "access/project", [PUBLIC])
def grant(kylin, login, request):
    return overwrite(kylin, login, request.body, request.body.get("names"))


@route("PUT", "access/project", [PUBLIC])
def update(kylin, login, request):
    return overwrite(kylin, login, request.body, [request.body.get("name")])


@route("DELETE", "access/project", [PUBLIC])
def revoke(kylin, login, request):
    project, kind, name = (required(request, key) for key in ("project", "type", "name"))
    project = kylin.project(project)
    sid = (checked_type(kind), name)
    if sid[0] == "user" or name.lower() not in map(str.lower, kylin.groups):  # this check alone ignores a group's case
        sid = kylin.stored(kylin.checked(sid))
    kylin.require_admin(login, project)
    # Kylin asks "is there an entry?" with its substring search, so the error depends on the neighbours.
    if not any(name.lower() in other[1].lower() for other in kylin.listed(project, may_lag=False)):
        raise Refusal("KE-010000006", "The user/group doesn't have access to this project.")
    kylin.refuse_admins([sid])
    if sid not in project.entries:
        raise Refusal(None, "Sid required")
    kylin.revoke(project, sid)
    return ""


# The routes of Kylin's web page


def administers_any(kylin, login):
    return login.is_admin or any(kylin.level(project, login.sids) == "ADMIN" for project in kylin.projects.values())


@route("POST", "access/batch/ProjectInstance/*")
def set_levels(kylin, login, request, uuid):
    wishes = [
        (kylin.stored((ui_type(item), name)), item.get("permission"))
        for item in request.body
        for name in item.get("sids") or []
    ]
    if len(dict(wishes)) < len(wishes):
        raise Refusal("KE-010003004", "Operation failed, duplicated sid")
    kylin.refuse_admins(dict(wishes))
    project, keep = kylin.project_by_uuid(uuid), request.query.get("init_acl") == "false"
    kylin.require_admin(login, project)
    for sid, level in wishes:
        if level in UI_LEVELS:
            kylin.grant(project, sid, UI_LEVELS[level], keep_restrictions=keep)
        elif not keep:  # an unknown level is skipped, but the reset is not
            project.restrictions.pop(sid, None)
    return ""


@route("GET", "access/ProjectInstance/*")
def list_positions(kylin, login, request, uuid):
    project = kylin.project_by_uuid(uuid)
    kylin.require_admin(login, project)
    rows = [
        {
            "id": project.positions().index((kind, name)),
            "sid": {"principal" if kind == "user" else "grantedAuthority": name},
            "permission": {"mask": MASKS[level]},
            "ext_permissions": [{"mask": 128}] if flag else [],
        }
        for (kind, name), (level, flag) in kylin.listed(project).items()
        if contains(request, name)
    ]
    return page(request, rows, reports_limit=False)


@route("PUT", "access/ProjectInstance/*")
def set_level_by_position(kylin, login, request, uuid):
    body, project = request.body, kylin.project_by_uuid(uuid)
    named = kylin.checked((ui_type(body), body["sid"]))
    if body.get("permission") not in UI_LEVELS:
        raise denied(f"Operation failed, unknown permission:{body.get('permission')}")
    kylin.refuse_admins([named])
    kylin.require_admin(login, project)
    if not 0 <= body["access_entry_id"] < len(project.entries):
        raise Refusal(None, f"Index: {body['access_entry_id']}, Size: {len(project.entries)}")
    sid = project.positions()[body["access_entry_id"]]  # never compared with the sid that was named
    kylin.put(project, sid, (UI_LEVELS[body["permission"]], project.entries[sid][1]))
    return administers_any(kylin, login)


@route("PUT", "access/extension/ProjectInstance/*")
def set_flag(kylin, login, request, uuid):
    body, project = request.body, kylin.project_by_uuid(uuid)
    sid = kylin.checked((ui_type(body), body["sid"]))  # only the stored spelling finds the entry
    kylin.refuse_admins([sid])
    kylin.require_admin(login, project)
    if not (login.is_admin or kylin.flag(project, login)):
        raise no_rights()
    if (login.is_admin and not login.admin_flag) or sid not in project.entries:
        raise denied("Acl permission required.")
    kylin.put(project, sid, (project.entries[sid][0], "DATA_QUERY" in body["permissions"]))
    return administers_any(kylin, login)


@route("POST", "access/ProjectInstance/*/deletion", [PUBLIC])
def revoke_many(kylin, login, request, uuid):
    sids = [kylin.checked((ui_type(item), item["sid"])) for item in request.body]
    kylin.refuse_admins(sids)
    project = kylin.project_by_uuid(uuid)
    kylin.require_admin(login, project)
    for sid in sids:
        kylin.revoke(project, sid)
    return administers_any(kylin, login)


# Finding things out


def describe_user(user):
    return {"username": user.name, "authorities": [{"authority": g} for g in user.groups], "disabled": user.disabled}


def users(kylin):
    return [kylin.users[key] for key in sorted(kylin.users)]


@route("GET", "user/authentication")
def who_am_i(kylin, login, request):
    return describe_user(login)


@route("GET", "projects")
def list_projects(kylin, login, request):
    least = LEVELS.index(UI_LEVELS[request.query.get("permission", "READ")])
    exact = request.query.get("project", "").lower() if request.query.get("exact") == "true" else ""
    rows = []
    for key, project in sorted(kylin.projects.items()):
        level = "ADMIN" if login.is_admin else kylin.level(project, login.sids)
        if level in LEVELS[least:] and contains(request, key, "project") and exact in ("", key):
            rows.append({"uuid": project.uuid, "name": project.name, "permission": UI_NAMES[level]})
    return page(request, rows)


@route("GET", "access/permission/project_ext_permission")
def own_rights(kylin, login, request):
    project = kylin.project(required(request, "project"))
    level = "GLOBAL_ADMIN" if login.is_admin else UI_NAMES.get(kylin.level(project, login.sids))
    if level is None:
        raise no_rights()
    flag = (login.is_admin and login.admin_flag) or kylin.flag(project, login)
    return {"permission": level, "ext_permissions": flags(flag)}


@route("GET", "access/global/permission/user_acls")
def admin_flags(kylin, login, request):
    admins = [user for user in users(kylin) if user.is_admin]
    return [{"name": user.name, "permissions": flags(user.admin_flag), "data_query_projects": []} for user in admins]


@route("GET", "access/available/*/*", [UI])
def list_available(kylin, login, request, kind, uuid):
    project = kylin.project_by_uuid(uuid)
    kylin.require_admin(login, project)
    kind = "user" if kind.lower() == "user" else "group"
    everyone = [u.name for u in users(kylin) if not u.is_admin] if kind == "user" else kylin.groups - {"ROLE_ADMIN"}
    names = sorted(name for name in everyone if (kind, name) not in project.entries and contains(request, name))
    return page(request, names, reports_limit=False)


@route("GET", "access/*/all")
def list_granted(kylin, login, request, uuid):
    project = kylin.project_by_uuid(uuid)
    kylin.require_admin(login, project)
    sids = [sid for sid in project.positions() if kylin.exists(sid) and not kylin.is_admin(sid)]
    return {
        "user": [name for kind, name in sids if kind == "user"] + [u.name for u in users(kylin) if u.is_admin],
        "group": [name for kind, name in sids if kind == "group"] + ["ROLE_ADMIN"],
    }


@route("GET", "user")
def list_users(kylin, login, request):
    kylin.require_admin(login)
    return page(request, [describe_user(user) for user in users(kylin) if contains(request, user.name)])


@route("GET", "user_group/groups")
def list_groups(kylin, login, request):
    kylin.require_admin(login)
    return page(request, sorted(group for group in kylin.groups if contains(request, group, "group_name")))


@route("GET", "user_group/users_with_group")
def list_members(kylin, login, request):
    kylin.require_admin(login)
    rows = []
    for group in sorted(group for group in kylin.groups if contains(request, group, "user_group_name")):
        members = [user.name for user in users(kylin) if group in user.groups]
        rows.append({"group_name": group, "users": members, "value": members})
    return page(request, rows, reports_limit=False)


@route("GET", "access/acls", [PUBLIC])
def effective_levels(kylin, login, request):
    sid = kylin.stored(kylin.checked((checked_type(required(request, "type")), required(request, "name"))))
    kylin.require_admin(login)
    sids = kylin.users[sid[1].lower()].sids if sid[0] == "user" else [sid]
    named = request.query.get("project")
    rows = []
    for project in [kylin.project(named)] if named else kylin.projects.values():
        level = "ADMIN" if ("group", "ROLE_ADMIN") in sids else kylin.level(project, sids)
        if level:
            rows.append({"project_name": project.name, "project_permission": level})
    return rows


# Restrictions, on the one table that there is


@route("GET", "acl/*/*")
def read_restrictions(kylin, login, request, kind, name):
    project = kylin.project(required(request, "project"))
    kylin.require_admin(login, project)
    sid = kylin.stored((checked_type(kind), name))
    if not project.has_table:
        return []
    kept = {} if kylin.level(project, [sid]) == "ADMIN" else project.restrictions.get(sid, {})
    masks = {column["column_name"]: column.get("data_mask_type") for column in kept.get("columns") or []}
    table = {
        "table_name": "SUPPLIER",
        "columns": [{"column_name": column, "data_mask_type": masks.get(column)} for column in COLUMNS],
        "row_filter": kept.get("row_filter") or {"type": "AND", "filter_groups": []},
    }
    return [{"database_name": "SSB", "tables": [table]}]


@route("PUT", "acl/*/*")
def write_restrictions(kylin, login, request, kind, name):
    project = kylin.project(required(request, "project"))
    kylin.require_admin(login, project)
    sid = kylin.stored((checked_type(kind), name))
    project.restrictions[sid] = {**project.restrictions.get(sid, {}), **request.body[0]["tables"][0]}
    return ""


# Setting up and cleaning up


@route("POST", "projects")
def add_project(kylin, login, request):
    kylin.require_admin(login)
    if request.body["name"].lower() in kylin.projects:
        raise Refusal("KE-010001004", "The project name already exists.")
    project = kylin.add_project(request.body["name"])
    return {"uuid": project.uuid, "name": project.name}


@route("POST", "tables")
def load_table(kylin, login, request):
    project = kylin.project(request.body["project"])
    kylin.require_admin(login, project)
    project.has_table |= TABLE in request.body["tables"]
    return {"loaded": [TABLE] * project.has_table, "failed": [t for t in request.body["tables"] if t != TABLE]}


@route("POST", "user")
def add_user(kylin, login, request):
    kylin.require_admin(login)
    body = request.body
    if kylin.exists(("user", body["username"])):
        raise Refusal("KE-010003004", "The username already exists.")
    groups = [kylin.checked(("group", group))[1] for group in body["authorities"]]
    kylin.add_user(body["username"], base64.b64decode(body["password"]).decode(), groups, body.get("disabled", False))
    return ""


@route("POST", "user_group")
def add_group(kylin, login, request):
    kylin.require_admin(login)
    if request.body["group_name"] in kylin.groups:
        raise Refusal("KE-010004004", "The user group already exists.")
    kylin.groups.add(request.body["group_name"])
    return ""


@route("DELETE", "projects/*")
def remove_project(kylin, login, request, name):
    kylin.require_admin(login)
    del kylin.projects[kylin.project(name).name.lower()]
    return ""


@route("DELETE", "user/*")
def remove_user(kylin, login, request, name):
    kylin.require_admin(login)
    kylin.remove(kylin.stored(("user", name)))
    return ""


@route("DELETE", "user_group", [PUBLIC])
def remove_group(kylin, login, request):
    kylin.require_admin(login)
    kylin.remove(kylin.checked(("group", request.body["group_name"])))
    return ""
