"""The page that a sweep writes."""

from experiments.output.figures import sweeps as figures
from experiments.output.findings import Findings
from experiments.output.page import readable
from experiments.output.wording import plain_name
from experiments.running.sweeps.plan import Plan
from experiments.running.sweeps.results import SweepResults

_MOST_ROWS = 300
_MOST_LINES = 8
_MOST_KEYS = 6


def sweep_report(plan: Plan, results: SweepResults) -> Findings:
    run = plan.base.run
    summary = results.summary.astype({key: str for key in plan.grid if results.summary[key].dtype == object})
    how = f"{len(plan):,} combinations of {run.trials:,} trials each, seed {run.seed}, {run.resolution}."
    page = Findings(f"A sweep of {plan.base.stock}", how)
    page.warnings(plan.warnings)
    page.text(
        "Trial n has the same climate in every combination, so differences are more certain than the intervals suggest."
    )
    names = [f"{plain_name(key)} is {key}." for key in results.keys]
    page.text(f"The sweep varies these keys of the scenario. {' '.join(names)}")
    if len(results.failures):
        page.warnings(
            [f"{len(results.failures):,} runs failed, and are left out of the means. See failures.csv."]
        )
    varied = sorted(
        (key for key in plan.grid if len(plan.grid[key]) > 1), key=lambda key: -len(plan.grid[key])
    )
    if plan.file.design != "latin":
        page.show("sensitivity", figures.sensitivity(results.sensitivity))
    for measure in ("extinction", "objective_1") if plan.ranges else ():
        page.show(f"scatter-{measure}", figures.scatter(summary, list(plan.ranges), measure))
    averaged = "Averaged over the other values." if len(varied) > 2 or plan.ranges else ""
    for number, key in enumerate(varied[:_MOST_KEYS], 1):
        by = next((other for other in varied if other != key and len(plan.grid[other]) <= _MOST_LINES), None)
        page.show(f"lines-{number}", figures.lines(summary, key, by), averaged)
    for measure in ("extinction", "objective_1") if len(varied) > 1 else ():
        page.show(f"heat-map-{measure}", figures.heat_map(summary, varied[0], varied[1], measure), averaged)
    if limits := results.warnings[len(plan.warnings) :]:
        page.heading("Where the model was at its limits")
        page.bullets(limits)
    shown = summary[:_MOST_ROWS].map(lambda cell: readable(cell) if isinstance(cell, float) else cell)
    page.table(shown, folded_under=f"The first {len(shown)} rows of summary.csv")
    return page
