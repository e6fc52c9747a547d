"""The routes that write users and groups."""

import base64
import re

from ..refusals import Refusal, denied
from .base import PUBLIC, fixture, route

BASE64 = re.compile(r"([A-Za-z0-9+/]{4})*([A-Za-z0-9+/]{4}|[A-Za-z0-9+/]{3}=|[A-Za-z0-9+/]{2}==)")
SPECIAL = "~!@#$%^&*(){}|:\"<>?[];',./`"
LONGEST_USERNAME = 180


def empty(parameter):
    return Refusal("KE-010043201", f'Request parameter "{parameter}" is empty or value is empty.')


def not_oneself(text="The object is invalid. Please check and try again."):
    return Refusal("KE-010003006", text)


def require_own_users(kylin):
    """Refuse to write a user if the users come from LDAP."""
    if kylin.ldap:
        text = "User editing operations under the LDAP authentication mechanism are not supported."
        raise Refusal("KE-010003006", text)


def require_own_groups(kylin):
    """Refuse to write a group if the groups come from LDAP."""
    if kylin.ldap:
        raise Refusal(None, "Group editing is not allowed unless in testing profile, please go to LDAP/SAML provider.")


def check_name(name, code, longest=None):
    """Refuse a name that Kylin rejects. Only a user's name has a `longest`."""
    if not name and longest:
        raise Refusal("KE-010003002", "The name shouldn't be empty.")
    if not name:
        raise empty("group_name")
    is_padded = name[0] <= " " or name[-1] <= " "
    is_too_long = longest is not None and len(name) > longest
    if name[0] == "." or is_padded or is_too_long or re.search(r'[^\x00-\xff]|[\\/:*?"<>|]', name):
        raise Refusal(code, "The user / group name is invalid.")


def check_username(name):
    check_name(name, "KE-010003003", LONGEST_USERNAME)


def check_group_name(name):
    check_name(name, "KE-010004003")


def decoded(password):
    return base64.b64decode(password).decode(errors="replace") if BASE64.fullmatch(password) else password


def new_password(body, key):
    if not body.get(key):
        raise empty(key)
    password = decoded(body[key])
    if len(password) < 8:
        raise Refusal("KE-010005002", "The password should contain more than 8 characters!")
    is_mixed = re.search("[0-9]", password) and re.search("[a-zA-Z]", password) and set(password) & set(SPECIAL)
    if not is_mixed or re.search("[\n\r\x85\u2028\u2029]", password):
        raise Refusal("KE-010005001", "The password should contain at least one number, letter and special character.")
    return password


def checked_groups(kylin, names):
    groups = list(names)
    for name in groups:
        kylin.checked(("group", name))
    if len(set(groups)) < len(groups):
        raise Refusal("KE-010000003", "Values in authorities can't be duplicated.")
    return groups


def guard_built_in(login, user, may_change_itself):
    if user.name == "ADMIN" and not (may_change_itself and login is user):
        raise denied('Can\'t modify the permission of user "ADMIN", as this user is a built-in admin.')


def create_user(kylin, body):
    if body.get("disabled") is None:
        raise empty("disabled")
    check_username(body.get("username"))
    password = new_password(body, "password")
    if not body.get("authorities"):
        raise empty("authorities")
    groups = checked_groups(kylin, body["authorities"])
    require_own_users(kylin)
    if kylin.exists(("user", body["username"])):
        raise Refusal("KE-010003004", f"Username:[{body['username']}] already exists")
    kylin.remember("users", kylin.users)
    kylin.add_user(body["username"], password, groups, body["disabled"])


@route("POST", "user")
def add_user(kylin, login, request):
    kylin.require_admin(login)
    create_user(kylin, request.body)
    return ""


@route("POST", "user/batch")
def add_users(kylin, login, request):
    kylin.require_admin(login)
    for body in request.body:
        create_user(kylin, body)
    return ""


@route("PUT", "user")
def update_user(kylin, login, request):
    kylin.require_admin(login)
    require_own_users(kylin)
    body = request.body
    check_username(body.get("username"))
    user = kylin.user_named(body["username"])
    groups = body.get("authorities") or user.groups
    disabled = body.get("disabled")
    if user is login and disabled:
        raise not_oneself("Cannot disable yourself!")
    if body["username"] == login.name and set(groups) != set(user.groups):
        raise not_oneself()
    groups = checked_groups(kylin, groups)
    guard_built_in(login, user, may_change_itself="ROLE_ADMIN" in groups)
    kylin.remember("users", kylin.users)
    user.groups = list(dict.fromkeys([*groups, "ALL_USERS"]))
    if disabled is not None:
        user.disabled = disabled
    return ""


@route("PUT", "user/password")
def set_password(kylin, login, request):
    body = request.body
    is_own = body["username"] == login.name
    if not (login.is_admin or is_own):
        raise denied("Permission denied.")
    user = kylin.user_named(body["username"])
    guard_built_in(login, user, may_change_itself=True)
    old = decoded(body.get("password") or "")
    if is_own and not old:
        raise empty("password")
    if is_own and old != user.password:
        raise Refusal("KE-010005003", "Old password is not correct!")
    password = new_password(body, "new_password")
    if password == old:
        raise Refusal("KE-010005003", "New password should not be same as old one!")
    require_own_users(kylin)
    user.password = password
    user.wrong_passwords = 0
    user.locked_until = 0
    kylin.sessions.mark_password_changed(user)
    return ""


def remove(kylin, login, sid):
    for project in kylin.projects.values():
        if project.owner:
            kylin.secure_owner(project, login, [sid])
    kylin.remember("users", kylin.users)
    kylin.remove(sid)
    return ""


@route("DELETE", "user/*", [PUBLIC])
def remove_user_by_path(kylin, login, request, name):
    kylin.require_admin(login)
    require_own_users(kylin)
    check_username(name)
    user = kylin.users.get(name.lower())
    if user is None:
        raise Refusal("KE-010003001", f"User '{name}' not found.")
    if name == login.name:
        raise not_oneself("Cannot delete yourself!")
    guard_built_in(login, user, may_change_itself=False)
    return remove(kylin, login, ("user", user.name))


@route("DELETE", "user", [PUBLIC])
def remove_user(kylin, login, request):
    return remove_user_by_path(kylin, login, request, request.body.get("username"))


def create_groups(kylin, login, names):
    kylin.require_admin(login)
    for name in names:
        check_group_name(name)
    require_own_groups(kylin)
    taken = {group.lower() for group in kylin.groups}
    for name in names:
        if name.lower() in taken:
            raise Refusal("KE-010004004", f'The user group "{name}" already exists. Please check and try again.')
        taken.add(name.lower())
        kylin.groups.add(name)
    return ""


@route("POST", "user_group")
def add_group(kylin, login, request):
    return create_groups(kylin, login, [request.body.get("group_name")])


@route("POST", "user_group/batch")
def add_groups(kylin, login, request):
    return create_groups(kylin, login, request.body)


@route("DELETE", "user_group", [PUBLIC])
def remove_group(kylin, login, request):
    kylin.require_admin(login)
    name = request.body.get("group_name")
    check_group_name(name)
    require_own_groups(kylin)
    if name not in kylin.groups:
        raise Refusal("KE-010004001", f"The value {name} doesn't exist.")
    if name in ("ALL_USERS", "ROLE_ADMIN"):
        raise Refusal("KE-010004003", "The user groups ALL_USERS and ROLE_ADMIN cannot be deleted.")
    return remove(kylin, login, ("group", name))


@route("PUT", "user_group/users")
def set_members(kylin, login, request):
    kylin.require_admin(login)
    group = request.body.get("group_name")
    check_group_name(group)
    require_own_groups(kylin)
    kylin.checked(("group", group))
    wanted = set(request.body["users"])
    users = {user.name: user for user in kylin.users.values()}
    members = {name for name, user in users.items() if group in user.groups}
    moving = wanted.symmetric_difference(members)
    for name in sorted(moving):
        if name not in users:
            raise Refusal(None, f"User '{name}' not found.")
    if "ADMIN" in moving:
        raise denied("You cannot add,modify or remove the system administrator's rights")
    if login.name in moving:
        raise not_oneself()
    kylin.remember("users", kylin.users)
    for name in moving:
        users[name].groups = [other for other in users[name].groups if other != group]
        if name in wanted:
            users[name].groups.append(group)
    return ""


@fixture("POST", "directory")
def change_the_directory(kylin, request):
    """Change users as their LDAP directory would.

    The body has `users`, which maps each name to its groups or to null for a deletion, and the `password` of new ones.
    """
    for name, groups in request.body["users"].items():
        known = kylin.users.pop(name.lower(), None)  # their entries stay, and Kylin hides them
        if groups is not None:
            kylin.groups.update(groups)
            kylin.add_user(name, known.password if known else request.body["password"], groups)
    return {}
