"""The routes that tell who exists, and what the login holds."""

from ..model import PERMISSIONS
from .base import (
    PUBLIC,
    UI,
    UI_NAMES,
    UI_PERMISSIONS,
    V2,
    checked_type,
    contains,
    extended_permissions,
    page,
    page_of,
    required,
    route,
)


def describe_user(user):
    groups = [{"authority": group} for group in user.groups]
    return {"username": user.name, "authorities": groups, "disabled": user.disabled, "locked": user.locked_until > 0}


def users(kylin):
    return [kylin.users[key] for key in sorted(kylin.users)]


@route("GET", "user/authentication")
@route("POST", "user/authentication")
def who_am_i(kylin, login, request):
    return describe_user(login)


@route("GET", "projects")
def list_projects(kylin, login, request):
    least = UI_PERMISSIONS[request.query.get("permission", "READ")]
    sufficient = PERMISSIONS[PERMISSIONS.index(least) :]
    exact_name = request.query.get("project", "").lower() if request.query.get("exact") == "true" else ""
    rows = []
    for name, project in sorted(kylin.projects.items()):
        if exact_name and name != exact_name:
            continue
        permission = "ADMIN" if login.is_admin else kylin.permission(project, login.sids)
        if permission in sufficient and contains(request, name, "project"):
            rows.append({**project.described(), "permission": UI_NAMES[permission]})
    return page(request, rows)


@route("GET", "access/permission/project_ext_permission")
def own_rights(kylin, login, request):
    project = kylin.project(required(request, "project"))
    permission = "GLOBAL_ADMIN" if login.is_admin else UI_NAMES.get(kylin.permission(project, login.sids), "EMPTY")
    data_query = (login.is_admin and login.admin_data_query) or kylin.data_query(project, login)
    return {"permission": permission, "ext_permissions": extended_permissions(data_query)}


@route("GET", "access/global/permission/user_acls")
def admins_data_query(kylin, login, request):
    admins = [user for user in users(kylin) if user.is_admin]
    return [
        {"name": user.name, "permissions": extended_permissions(user.admin_data_query), "data_query_projects": None}
        for user in admins
    ]


@route("GET", "access/available/*/*", [UI])
def list_available(kylin, login, request, kind, uuid):
    project = kylin.project_by_uuid(uuid)
    kylin.require_admin(login, project)
    kind = "user" if kind.lower() == "user" else "group"
    if kind == "user":
        everyone = [user.name for user in users(kylin) if not user.is_admin]
    else:
        everyone = kylin.listed_groups - {"ROLE_ADMIN"}
    names = sorted(name for name in everyone if (kind, name) not in project.entries and contains(request, name))
    return page(request, names, reports_limit=False)


@route("GET", "access/*/all")
def list_granted(kylin, login, request, uuid):
    project = kylin.project_by_uuid(uuid)
    kylin.require_admin(login, project)
    sids = [sid for sid in project.positions() if kylin.exists(sid) and not kylin.is_admin(sid)]
    admins = [user.name for user in users(kylin) if user.is_admin]
    return {
        "user": [name for kind, name in sids if kind == "user"] + admins,
        "group": [name for kind, name in sids if kind == "group"] + ["ROLE_ADMIN"],
    }


@route("GET", "access/all/users", [V2])
def list_users_with_an_entry(kylin, login, request):
    """List the users with an entry. The paging parameters are its own, and a login without access gets no user."""
    project = kylin.project(required(request, "project"))
    found = []
    if login.is_admin or kylin.permission(project, login.sids):
        found = [user for user in users(kylin) if ("user", user.name) in project.entries and not user.is_admin]
    number = int(request.query.get("pageOffset", 0))
    size = int(request.query.get("pageSize", 10))
    return {"users": [describe_user(user) for user in page_of(found, number, size)], "size": len(found)}


@route("GET", "user")
def list_users(kylin, login, request):
    kylin.require_admin(login)
    part = request.query.get("name", "").lower()
    shown = kylin.lagging("users", kylin.users)
    found = [shown[key] for key in sorted(key for key in shown if part in key)]
    return page(request, [describe_user(user) for user in found if contains(request, user.name)])


@route("GET", "user_group/groups")
def list_groups(kylin, login, request):
    kylin.require_admin(login)
    return page(request, sorted(group for group in kylin.listed_groups if contains(request, group, "group_name")))


@route("GET", "user_group/users_with_group")
def list_members(kylin, login, request):
    kylin.require_admin(login)
    rows = []
    for group in sorted(group for group in kylin.listed_groups if contains(request, group, "user_group_name")):
        members = [user.name for user in users(kylin) if group in user.groups]
        rows.append({"group_name": group, "users": members, "value": members})
    return page(request, rows, reports_limit=False)


@route("GET", "access/acls", [PUBLIC])
def effective_permissions(kylin, login, request):
    kind = checked_type(required(request, "type"))
    sid = kylin.stored(kylin.checked((kind, required(request, "name"))))
    kylin.require_admin(login)
    sids = kylin.with_groups(sid)
    project_name = request.query.get("project")
    projects = [kylin.project(project_name)] if project_name else kylin.projects.values()
    rows = []
    for project in projects:
        permission = "ADMIN" if ("group", "ROLE_ADMIN") in sids else kylin.permission(project, sids)
        if permission:
            rows.append({"project_name": project.name, "project_permission": permission})
    return rows
