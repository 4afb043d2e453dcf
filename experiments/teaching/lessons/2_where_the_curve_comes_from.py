"""2. Where the curve comes from

No fish knows the stock-recruitment curve, so why do they follow it?
"""

import marimo

app = marimo.App(width="full", app_title="Where the curve comes from")

with app.setup:
    from functools import lru_cache

    import marimo as mo
    import numpy as np

    from abm import calibrate, load_scenario, simulate_broods
    from abm.aggregate import observed_broods
    from experiments import classroom, figures

    CULTUS = calibrate(load_scenario("cultus")).scenario
    OBSERVED = observed_broods("cultus")
    WITHOUT = {
        "Summer predators": {"lake.guilds.shore.predators": 0, "lake.guilds.open_water.predators": 0},
        "Winter predators": {"lake.guilds.pikeminnow.predators": 0},
        "Crowded beds": {"spawning.redd_sites": 1e9},
        "Limited food": {"lake.food_capacity_kg": 1e12},
        "Good and bad years": {"lake.year_effect": "off"},
    }
    MOST_BROODS = 40


@app.cell
def _():
    reset = mo.ui.button(label="Reset")
    classroom.introduction(
        "Where the curve comes from",
        "no fish knows the curve, so why do they follow it?",
        "A stock-recruitment curve says how many smolts come from so many spawners. Here each blue point is one brood, "
        "simulated through spawning and a year in the lake, and then counted. Add broods and watch a shape appear. "
        "Then switch off one thing that kills fish, and see which part of the shape goes with it.",
    )
    return (reset,)


@app.cell
def _(reset):
    reset
    get_broods, set_broods = mo.state(1)
    add_one, add_ten = (
        mo.ui.button(
            label=label, on_click=lambda _, more=more: set_broods(lambda n: min(n + more, MOST_BROODS))
        )
        for label, more in (("Add a brood", 1), ("Add ten", 10))
    )
    is_on = mo.ui.dictionary({name: mo.ui.switch(True, label=name) for name in WITHOUT})
    seed = classroom.seed_box()
    classroom.controls(add_one, add_ten, *is_on.values(), seed, reset)
    return add_one, add_ten, get_broods, is_on, seed


@app.function
@lru_cache(maxsize=32)
def broods_without(switched_off, seed, broods):
    scenario = CULTUS.with_values({"run.seed": seed}).with_changes(
        {key: value for name in switched_off for key, value in WITHOUT[name].items()}
    )
    spawners = 100 * 800 ** ((0.7 + 0.618 * np.arange(broods)) % 1)
    expected = calibrate(scenario).expected(np.geomspace(100, 80_000, 40))
    return simulate_broods(scenario, spawners, max_agents=50), expected


@app.function
@figures.styled
def curve_figure(broods, expected):
    figure, (total, each) = figures.new_figure("Do the broods trace a curve?", 1, 2, height=3.9, width=11)
    published = CULTUS.curve.smolts(expected["spawners"])
    for axes, power in ((total, 0), (each, 1)):
        axes.plot(
            OBSERVED["spawners"],
            OBSERVED["recruits"] / OBSERVED["spawners"] ** power,
            "^",
            color="#E69F00",
            label="Real Cultus broods",
        )
        axes.plot(
            expected["spawners"], published / expected["spawners"] ** power, "k--", label="Published curve"
        )
        if len(broods) > 10:
            axes.plot(
                expected["spawners"],
                expected["smolts"] / expected["spawners"] ** power,
                color="#0072B2",
                label="This lake, in a median year",
            )
        axes.plot(
            broods["spawners"],
            broods["smolts"] / broods["spawners"] ** power,
            "o",
            color="#0072B2",
            label="Simulated broods",
        )
        axes.set_xlabel("Spawners (log scale)")
        figures.log_axis(axes, "x")
        figures.log_axis(axes, "y")
    total.set_ylabel("Smolts (log scale)")
    each.set_ylabel("Smolts per spawner (log scale)")
    total.legend(loc="lower right")
    return figure


@app.cell
def _(get_broods, is_on, seed):
    shown, expected = broods_without(
        tuple(name for name, on in is_on.value.items() if not on), int(seed.value or 1), get_broods()
    )
    last = shown.iloc[-1]
    classroom.outcome(
        f"Brood {len(shown)} of {MOST_BROODS}: {last['spawners']:,.0f} spawners gave {last['fry']:,.0f} fry, "
        f"and {last['smolts']:,.0f} of them left as smolts.",
        curve_figure(shown, expected),
    )
    return


@app.cell
def _():
    classroom.exercises(
        "Add all the broods and switch off good and bad years. What is left of the scatter?",
        "Which switch removes the fall in smolts per spawner at the left? Which removes the fall at the right?",
        "Look at the real broods alone. Where are they too few to tell one shape from another?",
    )
    return


if __name__ == "__main__":
    app.run()
