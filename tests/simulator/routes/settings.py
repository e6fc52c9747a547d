"""The server's settings, and a project's own."""

from ..refusals import Refusal, no_rights
from ..settings import OF_A_NEW_PROJECT, PROFILE, PUSHDOWN, is_locked, is_on
from .base import PUBLIC, required, route


@route("GET", "config", [PUBLIC])
def read_settings(kylin, login, request):
    kylin.require_admin(login)
    name = request.query.get("project")
    if not name:
        return {PROFILE: "ldap" if kylin.ldap else "testing", **kylin.settings}
    if name.lower() not in kylin.projects:
        raise Refusal("KE-010038004", f"Project {name} doesn't exist.")
    return kylin.project(name).overrides


@route("GET", "projects/*/project_config")
def read_project(kylin, login, request, name):
    project = kylin.project(name)
    if not (login.is_admin or kylin.permission(project, login.sids)):
        raise no_rights()
    return {
        "project": project.name,
        "description": project.description,
        "push_down_enabled": is_on(kylin, project, PUSHDOWN),
        "override_kylin_properties": {
            key: value for key, value in project.overrides.items() if key not in OF_A_NEW_PROJECT
        },
    }


def administered(kylin, login, name):
    """Return the project, or refuse a login that doesn't administer it."""
    project = kylin.project(name)
    kylin.require_admin(login, project)
    return project


@route("PUT", "projects/*/push_down_config")
def set_pushdown(kylin, login, request, name):
    if request.body.get("push_down_enabled") is None:
        raise Refusal("KE-010043201", 'Request parameter "push_down_enabled" is empty or value is empty.')
    administered(kylin, login, name).override({PUSHDOWN: request.body["push_down_enabled"]})
    return ""


@route("PUT", "projects/*/project_general_info")
def set_description(kylin, login, request, name):
    administered(kylin, login, name).description = request.body.get("description")
    return ""


@route("PUT", "projects/*/config")
def set_overrides(kylin, login, request, name):
    project = administered(kylin, login, name)
    if not request.body:
        raise Refusal("KE-010000005", "The configuration list can't be empty.")
    if any(key == PUSHDOWN or is_locked(kylin, key) for key in request.body):
        raise Refusal("KE-010043215", "Can't modify this configuration.")
    project.override(request.body)
    return ""


def remove_override(kylin, login, name, key):
    try:
        project = administered(kylin, login, name)
    except Refusal as refusal:
        raise Refusal(refusal.code, refusal.text) from None  # always with status 500
    if key == PUSHDOWN:
        raise Refusal("KE-010043216", "Can't delete this configuration.")
    project.overrides.pop(key, None)
    return ""


@route("POST", "projects/config/deletion")
def remove_override_by_body(kylin, login, request):
    return remove_override(kylin, login, request.body["project"], request.body["config_name"])


@route("DELETE", "projects/*/config")
def remove_override_by_path(kylin, login, request, name):
    return remove_override(kylin, login, name, required(request, "config_name"))
