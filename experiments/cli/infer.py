"""`sockeye infer`."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from agents.errors import InputError
from experiments.cli.destination import Destination, write_scenario
from experiments.cli.options import Json, Out, Overwrite, Workers, flag, print_json, tell, warn
from experiments.cli.table_options import reads_a_table

_MODELS = "ricker, ricker-ar1, depensatory, mate-finding, refuge, milfoil or fishing."


@reads_a_table(without=("keep", "recruits", "recruits_are", "spawners_are"))
def infer(
    file: Annotated[Path, Argument(help="A table with a row for each calendar year.")],
    model: Annotated[str, flag("NAME", _MODELS)] = "ricker",
    *,
    reading: dict[str, Any],
    age_shares: Annotated[str | None, flag("AGE=SHARE,...", "The usual ages, if the table has none.")] = None,
    ages_by: Annotated[
        str | None,
        flag("KIND", "return, if a row's ages are that year's fish, or brood, if they are its young."),
    ] = None,
    bias_corrected: Annotated[
        bool, Option("--bias-corrected", help="Give reference points for the mean year.")
    ] = False,
    capacity: Annotated[float | None, flag("SPAWNERS", "A prior: the median of 1 / beta.")] = None,
    delta_limit: Annotated[float | None, flag("SPAWNERS", "The top of delta's flat prior.")] = None,
    delta: Annotated[float | None, flag("SPAWNERS", "A prior in place of that: the median of delta.")] = None,
    milfoil_since: Annotated[int | None, flag("YEAR", "When milfoil arrived, for that model.")] = None,
    hatchery_survival: Annotated[
        float | None, flag("SHARE", "Marine survival of hatchery smolts, relative to wild. [default: fitted]")
    ] = None,
    carcass_bias: Annotated[
        float | None,
        flag(
            "FACTOR", "A prior: the median factor by which carcasses overstate the odds of dying unspawned."
        ),
    ] = None,
    draws: Annotated[int, flag("N", "Draws from each of four chains.")] = 1000,
    seed: Annotated[int, flag("N", "Seed of the sampler.")] = 1,
    json: Json = False,
    scenario: Annotated[
        Path | None, flag("OUT.toml", "Write a scenario whose trials each take one draw.")
    ] = None,
    jacks: Annotated[float, flag("SHARE", "For that scenario: the jacks' share of a run.")] = 0,
    out: Out = None,
    workers: Workers = None,
    overwrite: Overwrite = False,
) -> None:
    """Fit a state-space model of the life cycle to yearly counts. Exits 1 if it does not converge."""
    from abm.scenarios.from_life_cycle import check_jacks
    from abm.tables.life_cycle import read_yearly_counts
    from experiments.output.reports.inference_report import INFERENCE_FILES, inference_text
    from experiments.running.inference import infer

    check_jacks(jacks)
    if jacks and not scenario:
        raise InputError("--jacks is for the scenario, so it needs --scenario.")
    counts = read_yearly_counts(file, age_shares=age_shares, ages_by=ages_by, **reading)
    has_page = out or not json
    with (
        Destination(out, f"infer-{file.stem}", INFERENCE_FILES, overwrite)
        if has_page
        else nullcontext() as page,
        Destination(scenario, "scenario", None, overwrite) if scenario else nullcontext() as stock_file,
    ):
        tell("\n".join([f"Read {counts.source}.", *counts.notes, ""]))
        priors: dict[str, Any] = {
            "capacity": capacity,
            "delta_limit": delta_limit,
            "delta": delta,
            "milfoil_since": milfoil_since,
            "hatchery_survival": hatchery_survival,
            "carcass_bias": carcass_bias,
        }
        fit = infer(
            counts,
            model,
            bias_corrected=bias_corrected,
            **priors,
            draws=draws,
            seed=seed,
            workers=workers,
            progress=True,
        )
        if json:
            print_json(fit.as_dict())
        else:
            print(inference_text(fit))
        warn(*fit.warnings)
        if not fit.converged:
            tell("Nothing was written. Try more --draws, a simpler --model, or larger CVs.")
            raise Exit(1)
        if page:
            tell(f"\nOpen {page.save(fit.report().save) / 'report.html'} for the figures.")
        if stock_file:
            write_scenario(stock_file, fit.scenario(reading.get("stock"), jacks=jacks))
