"""How the CPU time of each job grows from a company of 600 users and 30 projects to one of ten times that."""

import csv
import shutil

from .size import RULES, company, without_entries

RUNS = ("audit before the rules", "report before the rules", "plan", "apply", "report", "review")
SCALES = (1, 10)
POLICY = ["access", "rules.yml"]


def measure(bench):
    bench.write("rules.yml", RULES)
    for scale in SCALES:
        bench.serve(company(scale))
        bench.shipped("adopt", adopt_dir=f"adopted-{scale}")
    for _round in range(bench.round_count):
        for scale in SCALES:
            _start_from_the_adopted_policy(bench, scale)
            _look_before_the_rules_apply(bench, scale)
            _run_each_job(bench, scale)
    for run in RUNS:
        growth = bench[_name(run, 10)] / bench[_name(run, 1)]
        bench.target(f"{run}, at ten times the size: times the CPU", growth, 12)


def _name(run, scale):
    return f"CPU of {run}, {600 * scale:,} users"


def _start_from_the_adopted_policy(bench, scale):
    for folder in ("access", "breaches", "report"):
        shutil.rmtree(bench.directory / folder, ignore_errors=True)
    shutil.copytree(bench.directory / f"adopted-{scale}", bench.directory / "access")


def _look_before_the_rules_apply(bench, scale):
    """Audit and report on the company while nearly everyone breaches the rules, so that each needs its remedies."""
    kylin = company(scale)
    audited = bench.cpu(_name("audit before the rules", scale), "audit", kylin, policy=POLICY)
    assert audited["status"] == "drift", audited.get("msg")
    assert {breach["project"] for breach in audited["breaches"]} == kylin.projects.keys()

    reported = bench.cpu(_name("report before the rules", scale), "report", kylin, policy=POLICY, report_dir="breaches")
    assert reported["status"] == "changed", reported.get("msg")
    assert "To end it, hide" in (bench.directory / "breaches/kylin-access.html").read_text("utf-8")


def _run_each_job(bench, scale):
    """Plan and make every entry of the company, report on it, and remove every tenth entry from its policy."""
    kylin = without_entries(company(scale))

    def run(job, **settings):
        result = bench.cpu(_name(job, scale), job, kylin, policy=POLICY, **settings)
        assert result["status"] == "changed", result.get("msg")
        return result

    planned = run("plan")
    applied = run("apply", from_plan="kylin-plan.json")
    entries = sum(len(project.entries) for project in kylin.projects.values())
    assert len(planned["changes"]) == len(applied["changes"]) == entries
    run("report", report_dir="report")
    marked = _mark_every_tenth_row(bench.directory / "report/kylin-entries.csv", bench.directory / "returned.csv")
    assert run("review", review="returned.csv")["counts"]["removed"] == marked


def _mark_every_tenth_row(sheet, returned):
    """Save the sheet as its reviewers would, and return how many rows say remove."""
    with sheet.open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    for number, row in enumerate(rows):
        row["decision"] = "keep" if number % 10 else "remove"
    with returned.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    return len(rows[::10])
