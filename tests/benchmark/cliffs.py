"""Small differences in the input that must not make a large run much slower, each held against the run without it."""

from simulator.records import Limits

from .servers import catalogue, fresh

CHANGED_ENTRIES = 2000
PROJECTS = 320  # with one removal in each
TIED = 8


def measure(bench):
    _measure_a_leave(bench)
    _measure_anchors(bench)


def _measure_a_leave(bench):
    """Change 2,000 entries of one project, with and without one user leaving a group that has an entry there."""
    kylin = fresh(1, CHANGED_ENTRIES)
    project = kylin.project("project000")
    project.tables.update(catalogue(10, 12))
    users = [user.name for user in kylin.users.values() if user.name != "ADMIN"]
    group = min(name for name in kylin.users[users[0]].groups if name.startswith("team"))
    for sid in [("group", group), *(("user", name) for name in users)]:
        project.entries[sid] = ("OPERATION", True)
        project.records[sid] = None
    # Where nothing is restricted, the order of the changes can't expose anything, and isn't worked out.
    masked = Limits(set(project.tables["DB.TABLE_000"]), {"SALARY": "AS_NULL"}, {}, "AND", [])
    project.entries["user", users[-2]] = ("OPERATION", True)
    project.records["user", users[-2]] = {**dict.fromkeys(project.tables), "DB.TABLE_000": masked}

    entries = [{"type": "user", "names": users, "permission": "QUERY"}]
    policy = {"kylin_acl_projects": [{"name": project.name, "entries": entries}]}
    leave = {"kylin_acl_users": [{"name": users[0], "remove_groups": [group]}]}
    without = "CPU of 2,000 changes"
    with_a_leave = "CPU of 2,000 changes and a leave"
    cases = [
        (without, bench.write("changes.yml", policy), 0),
        (with_a_leave, bench.write("leave.yml", {**policy, **leave}), 1),
    ]
    for _round in range(bench.round_count):
        for name, file, account_change_count in cases:
            result = bench.cpu(name, "apply", kylin, check_mode=True, policy=file)
            assert result["status"] == "changed", result.get("msg")
            assert len(result["changes"]) == CHANGED_ENTRIES
            assert len(result["account_changes"]) == account_change_count
    ratio = bench[with_a_leave] / bench[without]
    bench.target("2,000 entries change and one user leaves a group: times the CPU", ratio, 1.5)


def _measure_anchors(bench):
    """Ask review for 320 removals, of which anchors tie 8 to other entries."""
    rows = [f"project{number:03},user,user00,remove" for number in range(PROJECTS)]
    sheet = bench.write("returned.csv", "\n".join(["project,type,name,decision", *rows, ""]))
    names = {0: "CPU of 320 removals", TIED: "CPU of 320 removals, 8 tied by anchors"}
    for _round in range(bench.round_count):
        for tied, name in names.items():
            file = bench.write("anchors.yml", _policy_with_anchors(tied))
            result = bench.cpu(name, "review", fresh(0, 0), policy=file, review=sheet)
            assert result["counts"]["removed"] == PROJECTS - tied
            assert result.get("msg", "").count("an alias or a merge") == tied
    bench.target("`review` with 8 of 320 removals tied: times the CPU", bench[names[TIED]] / bench[names[0]], 1.5)


def _policy_with_anchors(tied):
    """Return a policy with ten entries a project. That many projects, evenly spread, share theirs with another."""
    anchored = range(0, PROJECTS, PROJECTS // tied) if tied else ()
    lines = ["kylin_acl_exclusive: true", "kylin_acl_projects:"]
    for number in range(PROJECTS):
        lines.append(f"  - name: project{number:03}")
        lines.append(f"    entries: &shared{number}" if number in anchored else "    entries:")
        lines += [f"      - {{type: user, name: user{user:02}, permission: QUERY}}" for user in range(10)]
    lines += [f"  - {{name: copy{number:03}, entries: *shared{number}}}" for number in anchored]
    return "\n".join([*lines, ""])
