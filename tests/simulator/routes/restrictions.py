"""The routes that read and merge an entry's restrictions."""

from ..queries import records_of, sees
from ..records import Limits, check_dependencies, gives_table, merged
from ..refusals import Refusal, denied, invalid
from .base import checked_type, fixture, required, route


def may_restrict(kylin, login, project):
    return login.is_admin or (not kylin.locked_down and kylin.administers(project, ("user", login.name)))


@route("GET", "acl/updatable")
def updatable(kylin, login, request):
    return may_restrict(kylin, login, kylin.project(required(request, "project")))


@route("GET", "acl/*/*")
def read(kylin, login, request, kind, name):
    project = kylin.project(required(request, "project"))
    sid = kylin.stored((checked_type(kind), name))
    kylin.require_admin(login, project)
    records = kylin.lagging(("records", project.name), project.records)
    if kylin.administers(project, sid):
        record = None
    elif sid in records:
        record = records[sid]
    else:
        return []
    given_only = request.query.get("authorized_only") == "true"
    databases = {}
    for identity, types in sorted(project.tables.items()):
        is_given = gives_table(record, identity)
        if is_given or not given_only:
            database, table = identity.split(".", 1)
            limits = (record or {}).get(identity) or Limits(None if is_given else set())
            described = {"table_name": table, "authorized": is_given, **describe(types, limits, given_only)}
            databases.setdefault(database, []).append(described)
    return [{"database_name": name, "tables": tables} for name, tables in databases.items()]


def describe(types, limits, given_only):
    """Return one table's columns and row filter in Kylin's shape."""
    if limits.columns is None:  # an open table's masks and dependent columns aren't shown
        limits = Limits(set(types), joined_by=limits.joined_by, groups=limits.groups)
    if given_only and limits.columns - types.keys():
        raise Refusal(None, "null")
    names = limits.columns if given_only else types
    columns = [describe_column(name, types[name], limits) for name in sorted(names)]
    groups = [describe_group(group) for group in limits.groups]
    return {"columns": columns, "row_filter": {"type": limits.joined_by if groups else "AND", "filter_groups": groups}}


def describe_column(name, datatype, limits):
    masks = limits.masks or {}
    depends = limits.depends or {}
    dependent_columns = None
    if name in depends:
        dependent_columns = [{"column_identity": rests_on, "values": values} for rests_on, values in depends[name]]
    return {
        "authorized": name in limits.columns,
        "column_name": name,
        "data_mask_type": masks.get(name),
        "dependent_columns": dependent_columns,
        "datatype": datatype,
    }


def describe_group(group):
    filters = [
        {"column_name": column, "in_items": sorted(values), "like_items": sorted(patterns)}
        for column, (values, patterns) in sorted(group.filters.items())
    ]
    return {"type": group.joined_by, "is_group": group.is_group, "filters": filters}


@route("PUT", "acl/*/*")
def merge(kylin, login, request, kind, name):
    project = kylin.project(required(request, "project"))
    if not may_restrict(kylin, login, project):
        raise denied("Access Denied, only administrators can edit users' tables, columns, and rows permissions.")
    kind = checked_type(kind)
    sid = kylin.stored((kind, name))
    if sid not in project.entries:
        raise Refusal("KE-010024001", f"Failed to add table-level permissions. [{name}] has no project permission.")
    if kylin.administers(project, sid):
        raise invalid("Admin is not supported to update permission.")
    record = merged(project.tables, project.records.get(sid), request.body)
    if kind == "user":
        groups = kylin.users[name.lower()].group_sids
        check_dependencies([record, *records_of(project, groups)])
    kylin.remember(("records", project.name), project.records)
    project.records[sid] = record
    return ""


@fixture("GET", "sees")
def what_a_user_sees(kylin, request):
    return sees(kylin, kylin.project(request.query["project"]), kylin.users[request.query["user"].lower()])
