"""The query history."""

from ..refusals import Refusal
from .base import page_of, required, route


def administers(kylin, login, project):
    return login.is_admin or kylin.permission(project, login.sids) == "ADMIN"


@route("GET", "query/query_history_submitters")
def submitters(kylin, login, request):
    project = kylin.project(required(request, "project"))
    if not administers(kylin, login, project):
        raise Refusal(None, "Don't have permission to export the query result.", 403)
    names = sorted({row["submitter"] for row in project.queries})
    size = int(request.query.get("page_size", 100))
    return names[:size]


@route("GET", "query/history_queries")
def history_queries(kylin, login, request):
    project = kylin.project(required(request, "project"))
    wanted = request.query.get("submitter", [])
    names = set(wanted.split(",") if isinstance(wanted, str) else wanted)  # a repeated parameter is not split
    rows = [row for row in reversed(project.queries) if not names or row["submitter"] in names]
    if not administers(kylin, login, project):
        rows = [row for row in rows if row["submitter"] == login.name]
    if "query_status" in request.query:
        rows = [row for row in rows if row["query_status"] == request.query["query_status"]]
    limit = int(request.query.get("limit", 10))
    page = int(request.query.get("offset", 0))
    return {"size": len(rows), "query_histories": page_of(rows, page, limit)}
