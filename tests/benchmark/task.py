"""One task of kylin_project_acl, against one of uri."""

import statistics

from support.commands import acl

from .entries import URI_LOOP
from .servers import holding

GRANT = {"project": "project000", "type": "user", "name": "user0001", "permission": "QUERY"}
REPEATS = 10


def measure(bench):
    before, goal = {"project000": {}}, {"project000": {("user", "user0001"): ("QUERY", True)}}
    for _round in bench.rounds():
        for _repeat in range(REPEATS):
            bench.time("A task that grants", lambda: bench.play(acl(**GRANT)), holding(before), goal)
            bench.time("A `uri` task", lambda: bench.play({**URI_LOOP, "vars": {"item": GRANT}}), holding(before), goal)
            bench.time("A task with nothing to change", lambda: bench.play(acl(**GRANT)), holding(goal))
    for name in ("A task that grants", "A task with nothing to change"):
        # A shared machine drifts by more than the tasks differ, so each run is held against the one next to it.
        ratios = [ours / uri for ours, uri in zip(bench.seconds[name], bench.seconds["A `uri` task"])]
        bench.target(f"{name}: times a `uri` task", statistics.median(ratios), 1.4)
