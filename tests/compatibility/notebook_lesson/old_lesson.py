"""An old lesson

Does a marimo notebook still open?
"""

import marimo

app = marimo.App()


@app.cell
def _():
    from experiments import classroom

    fish = classroom.slider("Fish", [1, 2], 1)
    classroom.controls(fish, classroom.seed_box())
    return classroom, fish


@app.cell
def _(classroom, fish):
    classroom.outcome(f"There are {fish.value} fish.")
    return
