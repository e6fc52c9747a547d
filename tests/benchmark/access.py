"""Who sees what, with 5,000 users in 200 groups and 50 projects of 20 entries and 20 tables."""

from support.commands import module

from .servers import company_of

QUESTION = "Who sees a column in one project"


def measure(bench):
    kylin, projects = company_of(5000, 50, with_everyone=False)
    for project in projects:
        a_tenth = project["entries"][5::10]  # one user's entry and one group's
        for entry in a_tenth:
            entry["tables"] = [{"name": "DB.*", "masks": {"SECRET": "DEFAULT"}}]
    file = bench.write("policy.yml", {"kylin_acl_projects": projects})
    task = module("data_access_info", project="project001", column="DB.TABLE_007.SALARY")
    for _round in bench.rounds():
        bench.time(QUESTION, lambda: bench.play(task), kylin)
        bench.time("backup", lambda: bench.shipped("backup"), kylin)
        bench.time("plan, a tenth of the entries changed", lambda: bench.shipped("plan", policy=file), kylin)
    assert "100 updates in 50 projects" in (bench.directory / "kylin-plan.md").read_text("utf-8")
    bench.target(f"{QUESTION}: times the floor", bench[QUESTION] / bench["Floor"], 2)
    bench.target(
        "`plan` with a tenth of the entries changed: times `backup`",
        bench["plan, a tenth of the entries changed"] / bench["backup"],
        2,
    )
