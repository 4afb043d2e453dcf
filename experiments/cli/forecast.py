"""`sockeye forecast`."""

from typing import Annotated, Any

from typer import Argument, Option

from experiments.cli.options import Json, define, flag, print_json, tell
from experiments.cli.table_options import reads_a_table


@reads_a_table(without=("keep", "ages", "spawners_are", "recruits_are"))
def forecast(
    stock: Annotated[
        str, Argument(help="cultus, sakinaw, rivers-inlet, or a table of returns, jacks and smolts by year.")
    ] = "cultus",
    year: Annotated[
        int | None,
        flag(
            "N", "The year to forecast. [default: the one after the table's last, which for cultus is 2004]"
        ),
    ] = None,
    window: Annotated[int | None, flag("YEARS", "Length of the running mean. [default: 4]")] = None,
    predictive_sd: Annotated[
        bool | None,
        Option("--predictive-sd/--sample-sd", help="Whether its SD allows for the error in the mean."),
    ] = None,
    broods: Annotated[
        int | None, flag("N", "Past broods behind smolt survival and the jack index. [default: 9]")
    ] = None,
    ocean_age: Annotated[int | None, flag("WINTERS", "Time at sea of most adults. [default: 2]")] = None,
    smolts: Annotated[float | None, flag("FISH", "Smolts of the brood, in place of the table's.")] = None,
    jack_index: Annotated[float | None, flag("SHARE", "Jack index, in place of the table's.")] = None,
    target: Annotated[float, flag("SPAWNERS", "Give the chance of more spawners than this.")] = 500,
    harvest_rate: Annotated[float, flag("SHARE", "Share of the run that will be caught.")] = 0,
    prespawn_mortality: Annotated[float, flag("SHARE", "Share of the rest that will die unspawned.")] = 0,
    *,
    reading: dict[str, Any],
    json: Json = False,
) -> None:
    """Forecast a run from recent returns, smolts and jacks, and score the models on past years."""
    from abm import InputError
    from abm.assessment.run_history import read_runs
    from experiments.output.reports.forecast_report import forecast_text, outlook

    for name, fish in (("--smolts", smolts), ("--target", target)):
        if fish is not None and not 0 < fish < 1e12:
            raise InputError(f"{name} must be a number of fish above 0, not {fish:g}.")
    for name, share in (("--harvest-rate", harvest_rate), ("--prespawn-mortality", prespawn_mortality)):
        if not 0 <= share <= 1:
            raise InputError(f"{name} must be a share from 0 to 1, not {share:g}.")
    history = read_runs(
        stock,
        window=window,
        predictive_sd=predictive_sd,
        broods=broods,
        ocean_age=ocean_age,
        jack_index=jack_index,
        **reading,
    )
    found = outlook(history, year, smolts, target, harvest_rate, prespawn_mortality)
    if json:
        print_json(found)
    else:
        print(forecast_text(found))
        define(
            *(["Jack", "Jack index"] if found["jack_index"] else []),
            *(["MAPE and RMSE"] if found["scores"] else []),
        )
    for note in found["notes"]:
        tell(f"Note: {note}")
    for warning in found["warnings"]:
        tell(f"Warning: {warning}")
    for model, reason in found["left_out"].items():
        tell(f"No forecast from {model}. {reason}")
