"""4. Luck and small numbers

What does a 30% chance of extinction mean?
"""

import marimo

app = marimo.App(width="full", app_title="Luck and small numbers")

with app.setup:
    from functools import lru_cache

    import marimo as mo
    import numpy as np
    from scipy.stats import binomtest

    from abm import calibrate, load_scenario
    from experiments import classroom, figures, run

    YEARS = 16
    NO_PIT = {
        "lake.guilds.shore.predators": 0,
        "lake.guilds.open_water.predators": 0,
        "hatchery.enabled": False,
    }
    LAKE = calibrate(
        load_scenario("cultus", {"years": YEARS, "ocean.starting_anomaly": 0})
    ).scenario.with_changes(NO_PIT)
    # The harvest at which spawners just replace themselves in an average year, so that only luck moves them.
    SMOLTS_EACH = calibrate(LAKE).expected(100)["smolts"][0] / 100
    BALANCE = 1 - 1 / (SMOLTS_EACH * LAKE.ocean.survival * (1 - LAKE.spawning.prespawn_mortality))
    ALL_ALIKE = {
        "lake.year_effect": "off",
        "ocean": {"survival_sd": 0, "main_age_sd": 0},
        "spawning.prespawn_sd": 0,
    }


@app.cell
def _():
    reset = mo.ui.button(label="Reset")
    classroom.introduction(
        "Luck and small numbers",
        "what does a 30% chance of extinction mean?",
        "Each line is a future of the same population, which on average just replaces itself. Only the seed differs. "
        "Demographic chance is each fish's own luck: whether it is eaten, and whether it finds a mate. Environmental "
        "chance is good and bad years, which all the fish share.",
    )
    return (reset,)


@app.cell
def _(reset):
    reset
    start = classroom.slider("Spawners a year", [2, 4, 6, 10, 20, 50, 200, 1000], 4)
    weather = mo.ui.switch(False, label="Good and bad years")
    futures = classroom.slider("Futures", range(10, 61, 10), 10)
    seed = classroom.seed_box()
    classroom.controls(start, weather, futures, seed, reset)
    return futures, seed, start, weather


@app.function
@lru_cache(maxsize=2000)
def future(start, has_weather, seed):
    values = {
        "start": {"spawners": dict.fromkeys(range(2002, 2006), start), "smolts": {}},
        "tags": {"fry": 0, "smolts": 0, "spawners": 0},
    }
    changes = {"fishery.harvest_rate": BALANCE} | ({} if has_weather else ALL_ALIKE)
    scenario = LAKE.with_values(values).with_changes(changes)
    return run(scenario, seed=seed, max_agents=50, workers=1).years["spawners"].to_numpy()


@app.function
@figures.styled
def futures_figure(generations, is_extinct):
    figure, (lines, estimate) = figures.new_figure(
        "How differently can the same population fare?", 1, 2, height=3.7, width=11
    )
    for chosen, colour, label in ((~is_extinct, "#0072B2", "Lived on"), (is_extinct, "#D55E00", "Died out")):
        lines.plot(generations[chosen].T, "o-", color=colour, alpha=0.6, markersize=3)
        lines.plot([], [], color=colour, label=label)
    figures.log_axis(lines, with_zero=True)
    lines.set(
        xlabel="Generation",
        ylabel="Spawners a year (log scale)",
        xticks=range(generations.shape[1]),
        ylim=(-0.1, 3e4),
    )
    lines.legend(loc="upper left", ncols=2)
    seen = np.arange(1, len(is_extinct) + 1)
    intervals = [
        binomtest(int(lost), int(n)).proportion_ci(method="wilson")
        for lost, n in zip(is_extinct.cumsum(), seen, strict=True)
    ]
    estimate.fill_between(seen, *np.transpose(intervals), color="#D55E00", alpha=0.15, label="95% interval")
    estimate.plot(seen, is_extinct.cumsum() / seen, color="#D55E00", label="Share so far")
    estimate.set(xlabel="Futures looked at", ylabel="Chance of extinction", ylim=(0, 1.02))
    figures.percent_axis(estimate)
    estimate.legend(loc="upper right")
    return figure


@app.cell
def _(futures, seed, start, weather):
    seeds = range(int(seed.value or 1), int(seed.value or 1) + futures.value)
    spawners = np.array([future(start.value, weather.value, one) for one in seeds])
    by_generation = spawners.reshape(len(seeds), -1, 4).mean(axis=2)
    # With fewer than two spawners in every year of a generation, no pair can form.
    died_out = spawners[:, -4:].max(axis=1) < 2
    classroom.outcome(
        f"With seeds {seeds[0]} to {seeds[-1]}, {died_out.sum()} of {len(seeds)} futures died out within "
        f"{YEARS} years. They ended with {by_generation[:, -1].min():,.0f} to "
        f"{by_generation[:, -1].max():,.0f} spawners a year.",
        futures_figure(np.insert(by_generation, 0, start.value, axis=1), died_out),
    )
    return


@app.cell
def _():
    classroom.exercises(
        "With no good and bad years, raise the spawners from 4 to 1,000. What happens to the spread?",
        "Now switch good and bad years on. Does being numerous still protect the population?",
        "Go back to 4 spawners. Change the seed to 100, then 200. How many futures would you want before "
        "quoting a chance?",
    )
    return


if __name__ == "__main__":
    app.run()
