"""5. Save the Cultus sockeye

Can you bring them back, without knowing what holds them down?
"""

import marimo

app = marimo.App(width="full", app_title="Save the Cultus sockeye")

with app.setup:
    import marimo as mo
    import numpy as np

    from abm import calibrate, load_scenario
    from experiments import classroom, figures, run

    GENERATIONS = 8
    CULTUS = calibrate(load_scenario("cultus", {"hatchery.max_take": 0, "start.captive_broods": {}})).scenario
    NO_PIT = {"lake.guilds.shore.predators": 0, "lake.guilds.open_water.predators": 0}
    # The strengths are assumed, to make broods of a few hundred fail and those of many thousands thrive.
    TRUTHS = {
        "predators that eat nearly all of a small brood": {},
        "females that cannot find a mate when males are few": NO_PIT
        | {"spawning.mate_search.half_saturation_males": 1400},
        "weed that smothers the beds unless enough females dig": NO_PIT
        | {"spawning.milfoil": {"spread": 0.3, "clearing_redds": 3000}},
        "a poor ocean, with nothing special about small numbers": NO_PIT | {"ocean.survival": 0.022},
    }
    STEADY_PLANS = {
        "closing the fishery": (0, 0, 0),
        "a hatchery": (30, 100, 0),
        "predator control": (30, 0, 50),
    }


@app.cell
def _():
    reset = mo.ui.button(label="Reset")
    classroom.introduction(
        "Save the Cultus sockeye",
        "can you bring them back, without knowing what holds them down?",
        "It is 2006, and only 115 sockeye spawned last year. Predators, a lack of mates, weed or the ocean "
        "is to blame, and the seed decides which. Choose a plan for each four years. You score up to 50 for "
        "years with enough spawners (objective I), 20 for years of growth (objective II) and 30 for catch. "
        "Hatchery and control cost up to 20, and extinction halves your score.",
    )
    return (reset,)


@app.cell
def _(reset):
    reset
    harvest = classroom.slider("Harvest (%)", range(0, 101, 10), 30)
    hatchery = classroom.slider("Hatchery smolts (1,000s a year)", range(0, 101, 25), 0)
    control = classroom.slider("Predators removed (%)", range(0, 51, 10), 0)
    seed = classroom.seed_box()
    return control, harvest, hatchery, seed


@app.cell
def _(seed):
    seed
    get_plans, set_plans = mo.state([])
    return get_plans, set_plans


@app.cell
def _(control, harvest, hatchery, reset, seed, set_plans):
    def add_plan(plans):
        return [*plans, (harvest.value, hatchery.value, control.value)][:GENERATIONS]

    live = mo.ui.button(label="Live four years", kind="success", on_click=lambda _: set_plans(add_plan))
    classroom.controls(harvest, hatchery, control, live, seed, reset)
    return (live,)


@app.function
def play(truth, plans, seed):
    """The same seed and the same earlier plans always give the same earlier years."""
    years = {2006 + 4 * turn + year: plan for turn, plan in enumerate(plans) for year in range(4)}
    drivers = {
        "harvest_rate": {year: plan[0] / 100 for year, plan in years.items()},
        "smolt_releases": {year: plan[1] * 1000 for year, plan in years.items()},
        "predation": {year: 1 - plan[2] / 100 for year, plan in years.items()},
    }
    results = run(
        CULTUS,
        {"years": len(years)},
        changes=TRUTHS[truth] | {"drivers": drivers},
        seed=seed,
        max_agents=100,
        workers=1,
    )
    measures = results.summary
    cost = 10 * np.mean([plan[1] / 100 + plan[2] / 50 for plan in plans])
    catch = 30 * min(results.years["catch"].mean() / 3000, 1)
    score = max(50 * measures["objective_1"] + 20 * measures["objective_2"] + catch - cost, 0)
    return results, score / (1 + measures["extinction"])


@app.function
@figures.styled
def history_figure(years):
    figure, (adults, young) = figures.new_figure(
        "What have the counts shown?", 1, 2, height=3.4, width=11, width_ratios=[2, 1]
    )
    adults.plot(
        list(CULTUS.start.spawners),
        list(CULTUS.start.spawners.values()),
        "o-",
        color="#888888",
        label="Before you",
    )
    if years is not None:
        adults.plot(
            years["year"],
            years["spawners"] - years["hatchery_spawners"],
            "o-",
            color="#0072B2",
            label="Lake-born spawners",
        )
        adults.plot(years["year"], years["catch"], "s", color="#E69F00", markersize=4, label="Catch")
        parents = years["spawners"].shift(2)
        young.plot(parents[parents > 0], (years["smolts_age1"] / parents)[parents > 0], "o")
    adults.axhline(1000, color="black", linestyle="--", linewidth=1, label="Goal")
    figures.log_axis(adults, with_zero=True)
    adults.set(xlabel="Year", ylabel="Fish (log scale)", xlim=(1998, 2038), ylim=(-0.1, 3e7))
    adults.legend(loc="upper left", ncols=4)
    young.set(xlabel="Spawners (log scale)", ylabel="Smolts per spawner", xlim=(10, 3e5), ylim=(0, None))
    figures.log_axis(young, "x")
    return figure


@app.cell
def _(get_plans, seed):
    plans, luck = get_plans(), int(seed.value or 1)
    truth = list(TRUTHS)[np.random.default_rng(luck).integers(len(TRUTHS))]
    news, so_far = f"Choose a plan, and press Live four years. There are {GENERATIONS} turns.", None
    if plans:
        results, score = play(truth, plans, luck)
        so_far, summary = results.years, results.summary
        news = (
            f"Turn {len(plans)} of {GENERATIONS}: score {score:.0f}. Objective I was met in "
            f"{summary['objective_1']:.0%} of years and objective II in {summary['objective_2']:.0%}, with "
            f"{so_far['catch'].sum():,} fish caught."
            + " The population fell below 100 and counts as extinct."
            * int(summary["extinction"])
        )
    if len(plans) == GENERATIONS:
        others = ", ".join(
            f"{name} {play(truth, [plan] * GENERATIONS, luck)[1]:.0f}" for name, plan in STEADY_PLANS.items()
        )
        news += f" The truth was {truth}. With the same luck, one plan throughout scores: {others}."
    classroom.outcome(news, history_figure(so_far))
    return


@app.cell
def _():
    classroom.exercises(
        "Before the last turn, write down which cause you suspect, and why. Were you right?",
        "Play the same seed again now that you know. How many points was the knowledge worth?",
        "Find one plan that does tolerably under seeds 1 to 4. What does that caution cost?",
    )
    return


if __name__ == "__main__":
    app.run()
