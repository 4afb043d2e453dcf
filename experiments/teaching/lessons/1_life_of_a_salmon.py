"""1. The life of a salmon

What does it take for one egg to come home?
"""

import marimo

app = marimo.App(width="full", app_title="The life of a salmon")

with app.setup:
    import marimo as mo

    from abm import load_scenario
    from experiments import Animation, classroom, figures


@app.cell
def _():
    reset = mo.ui.button(label="Reset")
    classroom.introduction(
        "The life of a salmon",
        "what does it take for one egg to come home?",
        "A sockeye hatches in gravel, feeds for a year in its lake as a fry, goes to sea as a smolt, and "
        "returns two or three years later to spawn and die. Press Play, then click a dot to read its life. "
        "The dots are a sample with far more survivors than a real brood has. The bars show the true numbers.",
    )
    return (reset,)


@app.cell
def _(reset):
    reset
    parents = classroom.slider("Parents (spawners)", [0, 20, 100, 200, 400, 800], 400)
    harvest = classroom.slider("Harvest (% of the run)", range(0, 101, 10), 30)
    seed = classroom.seed_box()
    classroom.controls(parents, harvest, seed, reset)
    return harvest, parents, seed


@app.function
@figures.styled
def survival_figure(survival):
    figure, axes = figures.new_figure("How many are left?", height=4.4, width=3.3)
    bars = axes.barh(
        survival.index.str.capitalize(),
        survival,
        color=["#CC79A7", "#009E73", "#0072B2", "#D55E00", "#D55E00"],
    )
    axes.bar_label(bars, [f" {fish:,}" for fish in survival])
    figures.log_axis(axes, "x", with_zero=True)
    axes.set(xlabel="Fish (log scale)", xlim=(0, 1e10), xticks=[1, 1e3, 1e6])
    axes.invert_yaxis()
    return figure


@app.cell
def _(harvest, parents, seed):
    brood = Animation(
        load_scenario(
            "cultus",
            {
                "start": {"spawners": {2005: parents.value}, "smolts": {}},
                "changes.fishery.harvest_rate": harvest.value / 100,
                "hatchery.enabled": False,
                "curve.posterior": "none",
                "run.seed": int(seed.value or 1),
            },
        )
    )
    eggs, spawners = brood.survival[["eggs", "spawners"]]
    odds = (
        f"{spawners:,} lived to spawn: one in {eggs / spawners:,.0f}." if spawners else "none lived to spawn."
    )
    mo.hstack(
        [
            mo.iframe(brood.html(), height="calc(26vw + 44px)"),
            classroom.outcome(f"Of {eggs:,} eggs, {odds}", survival_figure(brood.survival)),
        ],
        widths=[4, 1],
    )
    return


@app.cell
def _():
    classroom.exercises(
        "Which step loses the most fish? Which loses the largest share of those that begin it?",
        "Follow one fish that spawned and one that was caught. Could you have told them apart as smolts?",
        "A pair of parents needs two spawners to replace it. Try 100 parents and 800. Which comes closer?",
    )
    return


if __name__ == "__main__":
    app.run()
