"""3. The predator pit

Can a population be too small to grow?
"""

import marimo

app = marimo.App(width="full", app_title="The predator pit")

with app.setup:
    import marimo as mo

    from abm import calibrate, load_scenario
    from experiments import classroom, figures, run
    from experiments.studies.predator_pit import (
        SPAWNERS,
        in_words,
        matching_abundance,
        refuge,
        threshold,
        with_predators,
    )

    STEADY_YEARS = {
        "lake.year_effect": "off",
        "ocean": {"survival_sd": 0, "main_age_sd": 0, "starting_anomaly": 0},
        "spawning.prespawn_sd": 0,
        "hatchery.enabled": False,
    }
    CULTUS = calibrate(load_scenario("cultus", STEADY_YEARS)).scenario
    APPETITES = {"Never full (type I)": 1, "Fills up (type II)": 2, "Switches prey (type III)": 3}
    USUAL = {response: matching_abundance(CULTUS, response) for response in APPETITES.values()}


@app.cell
def _():
    reset = mo.ui.button(label="Reset")
    classroom.introduction(
        "The predator pit",
        "can a population be too small to grow?",
        "A predator can eat only so much. When fry are many, the predators fill up and most fry escape. When "
        "fry are few, the same predators take nearly all of them. That makes a threshold: above it the "
        "population grows, and below it the population falls into the pit. Every year here is an average one.",
    )
    return (reset,)


@app.cell
def _(reset):
    reset
    start = classroom.slider(
        "Spawners at the start", [10, 100, 300, 500, 700, 1000, 1400, 2000, 3000, 5000, 10_000], 700
    )
    predators = classroom.slider("Predators (% of usual)", range(0, 301, 25), 100)
    appetite = mo.ui.dropdown(APPETITES, value="Fills up (type II)", label="Predator")
    harvest = classroom.slider("Harvest (%)", range(0, 91, 10), 0)
    seed = classroom.seed_box()
    classroom.controls(start, predators, appetite, harvest, seed, reset)
    return appetite, harvest, predators, seed, start


@app.function
@figures.styled
def pit_figure(replacement, needed, start, years):
    figure, (curve, future) = figures.new_figure(
        "Will this population grow or fall?", 1, 2, height=3.7, width=11
    )
    curve.plot(SPAWNERS, replacement)
    curve.axhline(1, color="black", linestyle="--", linewidth=1)
    curve.fill_between(SPAWNERS, replacement, 1, replacement < 1, color="#D55E00", alpha=0.2, label="Shrinks")
    curve.fill_between(SPAWNERS, replacement, 1, replacement >= 1, color="#009E73", alpha=0.2, label="Grows")
    curve.axvline(start, color="black", label="Your start")
    curve.set(xlabel="Spawners (log scale)", ylabel="Spawners per spawner, next generation", ylim=(0, None))
    curve.legend(loc="upper left")
    figures.log_axis(curve, "x")
    future.plot([2005, *years["year"]], [start, *years["spawners"]], "o-", markersize=3)
    if 0 < needed < float("inf"):
        future.axhline(needed, color="#D55E00", linestyle="--", label="Threshold")
        future.legend()
    figures.log_axis(future, with_zero=True)
    future.set(xlabel="Year", ylabel="Spawners (log scale)", ylim=(0, 2e5))
    return figure


@app.cell
def _(appetite, harvest, predators, seed, start):
    lake = with_predators(CULTUS, appetite.value, USUAL[appetite.value] * predators.value / 100)
    returning = CULTUS.ocean.survival * (1 - harvest.value / 100) * (1 - CULTUS.spawning.prespawn_mortality)
    replacement = calibrate(lake).expected(SPAWNERS)["smolts"].to_numpy() * returning / SPAWNERS
    values = {
        "start": {"spawners": dict.fromkeys(range(2001, 2006), start.value), "smolts": {}},
        "changes.fishery.harvest_rate": harvest.value / 100,
    }
    years = run(lake, values, seed=int(seed.value or 1), max_agents=100, workers=1).years
    classroom.outcome(
        f"This population {in_words(threshold(replacement), refuge(replacement))}. "
        f"From {start.value:,} spawners a year, it has {years['spawners'][-4:].mean():,.0f} after eight generations.",
        pit_figure(replacement, threshold(replacement), start.value, years),
    )
    return


@app.cell
def _():
    classroom.exercises(
        "Find the smallest start from which the population grows. Then harvest 30%. What happens to it?",
        "Go back to 700 spawners and no harvest. How many predators must go to lift it out of the pit?",
        "Which kind of predator makes no pit? Which leaves a refuge at the bottom of it?",
    )
    return


if __name__ == "__main__":
    app.run()
