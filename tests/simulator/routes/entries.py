"""The routes that list, grant, change and revoke entries."""

from ..model import PERMISSIONS
from ..refusals import Refusal, denied, no_rights
from .base import (
    PUBLIC,
    UI,
    UI_PERMISSIONS,
    checked_type,
    contains,
    extended_permissions,
    page,
    required,
    route,
    ui_type,
)

# The web page's routes give a permission as a bit.
PERMISSION_BITS = {"QUERY": 1, "OPERATION": 64, "MANAGEMENT": 32, "ADMIN": 16}
DATA_QUERY_BIT = 128


# The four documented routes


@route("GET", "access/project", [PUBLIC])
def list_entries(kylin, login, request):
    project = kylin.project(required(request, "project"))
    kylin.require_admin(login, project)
    rows = [
        {"type": kind, "name": name, "permission": permission, "ext_permissions": extended_permissions(data_query)}
        for (kind, name), (permission, data_query) in kylin.listed(project).items()
        if contains(request, name)
    ]
    return page(request, rows)


def grant_all(kylin, project, permissions, keep_restrictions=False):
    """Give each sid its permission.

    Kylin makes the entries first, so a name whose record can't be stored leaves the whole batch without records.
    """
    records_will_fail = kylin.ldap and any("/" in name for kind, name in permissions)
    for sid, permission in permissions.items():
        kylin.grant(project, sid, permission, keep_restrictions or records_will_fail)
    if not keep_restrictions:
        kylin.require_storable(project, permissions)


def overwrite(kylin, login, body, names, takes_stored_spelling=False):
    """Carry out the documented POST or PUT, which also erases the entries' restrictions."""
    project = kylin.project(body.get("project"))
    kind = checked_type(body.get("type"))
    if not names or not all(name and name.strip() for name in names):
        raise Refusal("KE-010000005", "User/Group name should not be empty.")
    sids = [kylin.stored((kind, name)) if kind == "user" else (kind, name) for name in names]
    permission = (body.get("permission") or "").upper()
    if permission not in PERMISSIONS:
        raise Refusal("KE-010000003", 'Invalid values in parameter "permission".')
    kylin.refuse_admins([kylin.checked(sid) for sid in sids])
    kylin.require_admin(login, project)
    if len(set(sids)) < len(sids):
        raise Refusal(None, "Duplicate key CompositeAclPermission")
    if takes_stored_spelling:
        sids = [kylin.spellings(project, sid, or_itself=True)[-1] for sid in sids]
    kylin.secure_owner(project, login, sids)
    grant_all(kylin, project, dict.fromkeys(sids, permission))
    return ""


@route("POST", "access/project", [PUBLIC])
def grant(kylin, login, request):
    return overwrite(kylin, login, request.body, request.body.get("names"), takes_stored_spelling=True)


@route("PUT", "access/project", [PUBLIC])
def update(kylin, login, request):
    return overwrite(kylin, login, request.body, [request.body.get("name")])


@route("DELETE", "access/project", [PUBLIC])
def revoke(kylin, login, request):
    project_name = required(request, "project")
    given_type = required(request, "type")
    name = required(request, "name")
    project = kylin.project(project_name)
    kind = checked_type(given_type)
    sid = (kind, name)
    if kind == "user" or name.lower() not in map(str.lower, kylin.groups):  # this check alone ignores a group's case
        sid = kylin.stored(kylin.checked(sid))
    kylin.require_admin(login, project)
    # Kylin asks "is there an entry?" with its substring search, so the error depends on the neighbours.
    listed = kylin.listed(project, may_lag=False)
    if not any(name.lower() in listed_name.lower() for _kind, listed_name in listed):
        raise Refusal("KE-010000006", "The user/group doesn't have access to this project.")
    kylin.refuse_admins([sid])
    spellings = kylin.spellings(project, sid)
    if not spellings:
        raise Refusal(None, "Sid required")
    first_spelling = spellings[0]
    kylin.secure_owner(project, login, [first_spelling])
    try:
        kylin.require_storable(project, [first_spelling])
    finally:
        kylin.revoke(project, first_spelling)
    return ""


# The routes of Kylin's web page


def administers_any(kylin, login):
    return login.is_admin or any(
        kylin.permission(project, login.sids) == "ADMIN" for project in kylin.projects.values()
    )


@route("POST", "access/batch/ProjectInstance/*")
def set_permissions(kylin, login, request, uuid):
    requested = []
    for item in request.body:
        for name in item.get("sids") or []:
            requested.append((kylin.stored((ui_type(item), name)), item.get("permission")))
    sids = [sid for sid, permission in requested]
    if len(set(sids)) < len(sids):
        raise Refusal("KE-010003004", "Operation failed, duplicated sid")
    kylin.refuse_admins(sids)
    project = kylin.project_by_uuid(uuid)
    keep_restrictions = request.query.get("init_acl") == "false"
    kylin.require_admin(login, project)
    granted = {sid: UI_PERMISSIONS[permission] for sid, permission in requested if permission in UI_PERMISSIONS}
    kylin.secure_owner(project, login, granted)
    grant_all(kylin, project, granted, keep_restrictions)
    for sid in sids:
        if sid not in granted and not keep_restrictions:  # an unknown permission is skipped, but the reset is not
            kylin.reset_record(project, sid, None)
    return ""


@route("POST", "access/ProjectInstance/*", [UI])
def grant_as_typed(kylin, login, request, uuid):
    sid = kylin.checked((ui_type(request.body), request.body["sid"]))
    project = kylin.project_by_uuid(uuid)
    kylin.refuse_admins([sid])
    kylin.require_admin(login, project)
    if request.body.get("permission") not in UI_PERMISSIONS:
        raise denied("Acl permission required.")
    kylin.secure_owner(project, login, [sid])
    kylin.grant(project, sid, UI_PERMISSIONS[request.body["permission"]])
    return ""


@route("GET", "access/ProjectInstance/*")
def list_positions(kylin, login, request, uuid):
    project = kylin.project_by_uuid(uuid)
    kylin.require_admin(login, project)
    rows = [
        {
            "id": project.positions().index((kind, name)),
            "sid": {"principal" if kind == "user" else "grantedAuthority": name},
            "permission": {"mask": PERMISSION_BITS[permission]},
            "ext_permissions": [{"mask": DATA_QUERY_BIT}] if data_query else [],
        }
        for (kind, name), (permission, data_query) in kylin.listed(project).items()
        if contains(request, name)
    ]
    return page(request, rows, reports_limit=False)


@route("PUT", "access/ProjectInstance/*")
def set_permission_by_position(kylin, login, request, uuid):
    body = request.body
    project = kylin.project_by_uuid(uuid)
    named = kylin.checked((ui_type(body), body["sid"]))
    if body.get("permission") not in UI_PERMISSIONS:
        raise denied(f"Operation failed, unknown permission:{body.get('permission')}")
    kylin.refuse_admins([named])
    kylin.require_admin(login, project)
    if not 0 <= body["access_entry_id"] < len(project.entries):
        raise Refusal(None, f"Index: {body['access_entry_id']}, Size: {len(project.entries)}")
    sid = project.positions()[body["access_entry_id"]]  # never compared with the sid that was named
    kylin.secure_owner(project, login, [sid])
    _old_permission, data_query = project.entries[sid]
    kylin.put(project, sid, (UI_PERMISSIONS[body["permission"]], data_query))
    return administers_any(kylin, login)


@route("PUT", "access/extension/ProjectInstance/*")
def set_data_query(kylin, login, request, uuid):
    body = request.body
    project = kylin.project_by_uuid(uuid)
    sid = kylin.checked((ui_type(body), body["sid"]))  # only the stored spelling finds the entry
    kylin.refuse_admins([sid])
    kylin.require_admin(login, project)
    if not (login.is_admin or kylin.data_query(project, login)):
        raise no_rights()
    if (login.is_admin and not login.admin_data_query) or sid not in project.entries:
        raise denied("Acl permission required.")
    kylin.secure_owner(project, login, [sid])
    permission, _old_data_query = project.entries[sid]
    kylin.put(project, sid, (permission, "DATA_QUERY" in body["permissions"]))
    return administers_any(kylin, login)


@route("POST", "access/ProjectInstance/*/deletion", [PUBLIC])
def revoke_many(kylin, login, request, uuid):
    sids = [kylin.checked((ui_type(item), item["sid"])) for item in request.body]
    kylin.refuse_admins(sids)
    project = kylin.project_by_uuid(uuid)
    kylin.require_admin(login, project)
    kylin.secure_owner(project, login, sids)
    for sid in sids:
        kylin.revoke(project, sid)
    return administers_any(kylin, login)
