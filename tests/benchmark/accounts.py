"""A policy of 5,000 users in 200 groups."""

from .servers import fresh


def measure(bench):
    kylin = fresh(1, 5000, groups=200)
    users = [user for user in kylin.users.values() if user.name != "ADMIN"]
    groups = [name for name in sorted(kylin.groups) if name.startswith("team")]
    policy = {
        "kylin_acl_users": [{"name": user.name, "disabled": user.disabled} for user in users],
        "kylin_acl_groups": [{"name": name, "exclusive": True, "members": _members(name, users)} for name in groups],
    }
    file = bench.write("accounts.yml", policy)
    for _round in bench.rounds():
        bench.time("apply, nothing to change", lambda: bench.shipped("apply", policy=file), kylin)
    empty = fresh(1, 0, groups=0)
    bench.time("apply, creating them", lambda: bench.shipped("apply", policy=file), empty, {"project000": {}})
    assert _groups_by_user(empty) == _groups_by_user(kylin)

    bench.target("`apply` of 5,000 users in 200 groups: requests", bench.requests["apply, nothing to change"], 5)
    bench.target("The same: times the floor", bench["apply, nothing to change"] / bench["Floor"], 3)


def _members(group, users):
    return [user.name for user in users if group in user.groups]


def _groups_by_user(kylin):
    return {user.name: set(user.groups) for user in kylin.users.values()}
