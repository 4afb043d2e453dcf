"""`sockeye capacity`."""

import math
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument

from experiments.cli.options import Json, define, flag, print_json, tell
from experiments.cli.table_options import reads_a_table, refuse_without_a_table

if TYPE_CHECKING:
    from abm import BroodTable
    from abm.assessment.capacity import Capacity

_USUAL_SMOLT_G = 4.5
_DETAILS = {
    "broods": ("Broods", "d"),
    "smolts_per_spawner": ("Mean smolts per adult", ".1f"),
    "linear_adjusted_r2": ("Share of the variance that a straight line explains (adjusted R2)", ".2f"),
    "recruits_per_spawner": ("Mean recruits per adult", ".2f"),
    "umsy": ("Harvest rate at the maximum sustainable yield (Umsy, or h*)", ".2f"),
    "smsy": ("Spawners at that catch (Smsy, or S*)", ",.0f"),
    "sigma": ("SD of log recruits", ".2f"),
    "smolt_tonnes": ("Most smolts, in tonnes", ",.2f"),
    "smolts": ("Most smolts", ",.0f"),
    "smolt_weight_g": ("Assumed smolt weight (g)", "g"),
}


@reads_a_table(without=("column",))
def capacity(
    file: Annotated[
        Path | None, Argument(help="A brood table of adults or smolts, as for `sockeye fit`.")
    ] = None,
    photosynthesis: Annotated[
        float | None, flag("TONNES", "Carbon that the whole lake fixes from May to October.")
    ] = None,
    smolt_weight: Annotated[
        float, flag("GRAMS", "Turns that method's smolt biomass into smolts.")
    ] = _USUAL_SMOLT_G,
    smolts: Annotated[
        str | None, flag("COLUMN", "The column of smolts, if the table has adults too.")
    ] = None,
    *,
    reading: dict[str, Any],
    json: Json = False,
) -> None:
    """Estimate the spawners that fill a lake, from smolts, from adult recruits or from photosynthesis."""
    from abm import InputError, read_broods
    from abm.assessment.capacity import capacity_from_photosynthesis
    from abm.tables.broods import account_of

    if file is None and photosynthesis is None:
        raise InputError("Give a brood table, --photosynthesis TONNES, or both.")
    if photosynthesis is None and smolt_weight != _USUAL_SMOLT_G:
        tell("Warning: --smolt-weight has no effect without --photosynthesis.")
    estimates = [] if photosynthesis is None else [capacity_from_photosynthesis(photosynthesis, smolt_weight)]
    if file is None:
        refuse_without_a_table(reading | ({"smolts": smolts} if smolts else {}))
    readings = [reading, *([reading | {"recruits": smolts, "recruits_are": "smolts"}] if smolts else [])]
    for options in readings if file else []:
        table = read_broods(file, **options)
        tell("\n".join([f"Read {table.source}.", *account_of(table.notes, table.dropped), ""]))
        estimates.append(_from_broods(table))
    if json:
        print_json({"estimates": [_as_dict(estimate) for estimate in estimates]})
    else:
        print("\n\n".join(map(_as_text, estimates)))
        define("Smax")
    for estimate in estimates:
        for warning in estimate.warnings:
            tell(f"Warning, {estimate.method}: {warning}")


def _from_broods(table: "BroodTable") -> "Capacity":
    from abm import InputError
    from abm.assessment.capacity import capacity_from_adults, capacity_from_smolts
    from abm.assessment.influence import influence_warning, moved_by_dropped

    method = capacity_from_smolts if table.recruits_are == "smolts" else capacity_from_adults
    try:
        estimate = method(table)
    except InputError as error:
        raise InputError(f"{table.source}: {error}") from None
    moved = moved_by_dropped(table, lambda broods: {"Smax": method(broods).smax})
    return replace(estimate, warnings=(*estimate.warnings, *influence_warning(table, moved)))


def _as_dict(estimate: "Capacity") -> dict[str, Any]:
    """JSON has no infinity, so a curve that never turns down has null."""
    smax, *interval = (None if math.isinf(n) else n for n in (estimate.smax, *(estimate.interval or ())))
    return asdict(estimate) | {"smax": smax, "interval": interval or None}


def _as_text(estimate: "Capacity") -> str:
    smax, *interval = (
        "unbounded" if math.isinf(n) else f"{n:,.0f}" for n in (estimate.smax, *(estimate.interval or ()))
    )
    headline = f"{estimate.method.capitalize()}: Smax, in adults of both sexes, is {smax}"
    headline += f" (95% interval {' to '.join(interval)})" if interval else ""
    rows = [f"  {_DETAILS[name][0]}: {value:{_DETAILS[name][1]}}" for name, value in estimate.details.items()]
    return "\n".join([headline, *rows])
