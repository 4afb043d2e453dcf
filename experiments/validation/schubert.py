"""The analyses and projections of Schubert et al. (2002), worked out again from their own tables."""

from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import NDArray

from abm import Scenario, load_scenario, published_table
from abm.aggregate import fit, observed_broods
from abm.assessment.capacity import capacity_from_adults, capacity_from_photosynthesis, capacity_from_smolts
from abm.assessment.extinction import quasi_extinct
from abm.assessment.iucn import status
from abm.assessment.spawner_series import cultus_counts
from agents.dates import GENERATION
from experiments import figures
from experiments.running.trials import simulate_all
from experiments.validation.checks import NOISE, Check, Effort, Section
from experiments.validation.estimate import Estimate

Cell = tuple[float, float]
"""Pre-spawn mortality and harvest rate."""

FISH_CELLS: tuple[Cell, ...] = ((0.9, 0.0), (0.7, 0.3), (0.8, 0.2), (0.5, 0.1))
"""The cells that the fish are run on: from near collapse to growth. A quick validation takes the first two."""
_TOLERANCES = {3: (0.1, 0.03), 5: (0.12, 0.06), 10: (0.2, 0.11), 25: (0.4, 0.17)}
"""By generations: the relative one for Table 7, and the absolute one for Table 8."""
_FIRM, _LIMITS = (3, 5), (50, 100)
_CARBON_TONNES = 447.2
_REPORT = "Schubert et al. (2002)"


def sections(effort: Effort) -> list[Section]:
    grid = _Grid(effort)
    return [analyses(), aggregate_grid(grid), individual_cells(grid, effort)]


def analyses() -> Section:
    section = Section(
        f"{_REPORT}: productivity, capacity and decline", "From their Appendices 2, 5 and 10-12."
    )

    def near(name: str, published: float, within: float, ours: float, style: str) -> None:
        section.checks.append(Check.near(name, published, within, "independent", aggregate=ours, style=style))

    broods, fence = observed_broods("cultus_adult"), observed_broods("cultus_fence")
    adults, smolts = capacity_from_adults(broods), capacity_from_smolts(fence)
    near("Harvest rate at MSY, h*", 0.56, 0.01, adults.details["umsy"], ".3f")
    near("Recruits per spawner", 4.8, 0.06, adults.details["recruits_per_spawner"], ".2f")
    autocorrelation = fit(broods).residuals["residual"].autocorr()
    near(
        "Autocorrelation of the residuals",
        0.24,
        0.01,
        autocorrelation,
        ".2f",
    )
    near("Smax from adults", 56_000, 2800, adults.smax, ",.0f")
    near("Smax from smolts", 115_300, 100, smolts.smax, ",.0f")
    near("Adjusted R2 of smolts on adults", 0.46, 0.005, smolts.details["linear_adjusted_r2"], ".3f")
    near("Smolts per adult", 72, 0.5, smolts.details["smolts_per_spawner"], ".1f")
    early = capacity_from_smolts(fence.query("brood_year < 1991")).details["smolts_per_spawner"]
    near("Smolts per adult before 1991", 67, 0.5, early, ".1f")
    light, small = (capacity_from_photosynthesis(_CARBON_TONNES, grams) for grams in (4.5, 3.6))
    near("Smax from photosynthesis", 84_000, 500, light.smax, ",.0f")
    near("Its smolts, in tonnes", 20.35, 0.005, light.details["smolt_tonnes"], ".3f")
    near("Its smolts of 4.5 g, in millions", 4.5, 0.05, light.details["smolts"] / 1e6, ".2f")
    near("Its smolts of 3.6 g, in millions", 5.7, 0.05, small.details["smolts"] / 1e6, ".2f")

    at_sea = published_table("cultus_smolt_returns").set_index("brood_year")
    survival, years = at_sea["adults"] / at_sea["smolts"], published_table("cultus_years").set_index("year")
    near("Marine survival", 0.085, 0.0005, survival.mean(), ".2%")
    near("Marine survival without 1951", 0.07, 0.0005, survival.drop(1951).mean(), ".2%")
    near("Harvest rate, 1952-2001", 0.68, 0.005, (years["catch"] / years["returns"]).mean(), ".1%")
    recent = years.loc[1998:, "prespawn_mortality"].mean()
    near(
        "Pre-spawn mortality, 1998-2001",
        0.82,
        0.005,
        recent,
        ".1%",
    )
    declines = status(cultus_counts()).measures
    near("Three-generation decline of adults", 0.51, 0.01, declines["decline_as_counted"], ".1%")
    near("Three-generation decline of effective spawners", 0.93, 0.01, declines["decline"], ".1%")
    return section


class _Grid:
    """Every cell of Tables 7 and 8 on the aggregate engine, beside the printed value."""

    def __init__(self, effort: Effort) -> None:
        self.effort, self.trials = effort, effort.trials(10_000, 2000)
        tables = (published_table(f"cultus_projected_{name}") for name in ("spawners", "extinction"))
        self.printed = pd.merge(*tables).set_index(["prespawn_mortality", "harvest_rate"])
        self.scores: dict[Cell, dict[str, NDArray]] = {}
        """Each trial's value of each printed column."""
        for cell, spawners in self.simulate(
            list(self.printed.index), "aggregate", self.trials, max(_TOLERANCES)
        ):
            self.scores[cell] = _scores(spawners)

    def simulate(
        self, cells: list[Cell], engine: str, trials: int, generations: int
    ) -> Iterator[tuple[Cell, NDArray]]:
        """Each cell's effective spawners as trials by years, after those of the generation that they start from."""
        run = {"years": GENERATION * generations, "run.engine": engine, "run.trials": trials}
        base = load_scenario("cultus-2002", {**self.effort.values, **run})
        scenarios = [
            base.with_values({"spawning.prespawn_mortality": m, "fishery.harvest_rate": h}) for m, h in cells
        ]
        for cell, outcome in zip(cells, simulate_all(scenarios, **self.effort.how), strict=True):
            yield cell, np.hstack([np.tile(_start(base), (trials, 1)), outcome.years["spawners"]])

    def estimate(self, cell: Cell, column: str) -> Estimate:
        return Estimate.mean_of(self.scores[cell][column])

    def worst(self, columns: list[str], within: float, *, relative: bool) -> tuple[int, Estimate]:
        """How many cells were compared, and the gap of the one that lies most surely outside the tolerance."""
        gaps = []
        for cell, column in product(self.scores, columns):
            printed = self.printed.loc[cell, column]
            value, error = self.estimate(cell, column)
            if not relative:
                gaps.append(Estimate(value - printed, error))
            elif printed >= 100:
                gaps.append(Estimate(value / printed - 1, error / printed))
        outside = [gap for gap in gaps if abs(gap.value) - NOISE * gap.error > within]
        return len(gaps), max(outside or gaps, key=lambda gap: abs(gap.value))


def aggregate_grid(grid: _Grid) -> Section:
    note = (
        f"All {len(grid.printed)} pairs of pre-spawn mortality and harvest rate, with {grid.trials:,} trials of "
        "cultus-2002 each. A gap is ours less theirs, in the worst cell. Table 7 is read as effective spawners, and "
        "its cells under 100 are left out. The checks at 10 and 25 generations are loose: their tolerances only "
        "hold the known gap where it is."
    )
    section = Section(f"{_REPORT}: Tables 7 and 8 on the aggregate engine", note)

    def add(name: str, columns: list[str], within: float) -> None:
        cells, gap = grid.worst(columns, within, relative=columns[0].startswith("g"))
        section.checks.append(
            Check.near(
                f"{name}: worst gap of {cells}",
                0,
                within,
                "independent",
                aggregate=gap,
                style=".1%",
            )
        )

    for generations, (spawners, risk) in _TOLERANCES.items():
        when = f"{generations} generations" + ("" if generations in _FIRM else ", loosely")
        add(f"Table 7, {when}", [f"g{generations}"], spawners)
        add(f"Table 8, {when}", [f"lt{limit}_g{generations}" for limit in _LIMITS], risk)
    add(
        "Table 8, 10 and 25 generations, firmly",
        [f"lt{limit}_g{generations}" for limit in _LIMITS for generations in (10, 25)],
        _TOLERANCES[5][1],
    )
    section.checks += _statements(grid)
    section.figures["schubert_grid"] = _grid_figure(grid)
    return section


def _statements(grid: _Grid) -> list[Check]:
    """What sections 4.10 and 5.0 say of the next three generations at 90% pre-spawn mortality."""
    runs = dict(grid.simulate([(0.9, 0.0), (0.9, 0.15)], "aggregate", grid.trials, 3))
    unfished, fished = runs.values()
    left = unfished[:, -GENERATION:].mean(axis=1) / unfished[0, :GENERATION].mean()
    dominant = unfished[:, GENERATION + unfished[0, :GENERATION].argmax() :: GENERATION].min(axis=1)

    def near(name: str, published: float, within: float, values: NDArray) -> Check:
        ours = Estimate.mean_of(values)
        return Check.near(name, published, within, "independent", aggregate=ours, style=".1%")

    at_15 = Estimate.mean_of(_scores(fished)["lt100_g3"])
    return [
        near("90% mortality: projected decline", 0.76, 0.05, 1 - left),
        near("90% mortality: extinction", 0.56, 0.03, _scores(unfished)["lt100_g3"]),
        Check(
            "90% mortality and 15% harvest: extinction",
            "over 65%",
            0.65,
            np.inf,
            "independent",
            at_15,
            style=".1%",
        ),
        near("Dominant cycle ever under 100 (section 5.0)", 0.6, 0.03, dominant < 100),
        near(
            "Dominant cycle ever under 100 (section 4.10.3)",
            0.43,
            0.05,
            dominant < 100,
        ),
        near("Dominant cycle ever under 50, against section 4.10.3", 0.43, 0.05, dominant < 50),
    ]


def individual_cells(grid: _Grid, effort: Effort) -> Section:
    trials, cells = effort.trials(200, 8), list(FISH_CELLS[: 2 if effort.quick else None])
    note = (
        f"{len(cells)} of the {len(grid.printed)} cells, with {trials} trials each. Every trial has the same curve "
        "and years on both engines, so the fish's value is the aggregate engine's over all of its trials, moved by "
        "the difference on the shared ones. Extinction is under 100 spawners. Only the fish have demographic chance."
    )
    section = Section(f"{_REPORT}: Tables 7 and 8 on individual fish", note)
    for cell, spawners in grid.simulate(cells, "individual", trials, max(_FIRM)):
        fish = _scores(spawners)
        for generations in _FIRM:
            where = f"{cell[0]:.0%} mortality, {cell[1]:.0%} harvest, {generations} generations"
            for name, column, within in zip(
                ("Spawners", "Extinction"),
                (f"g{generations}", f"lt100_g{generations}"),
                _TOLERANCES[generations],
                strict=True,
            ):
                printed, is_count = grid.printed.loc[cell, column], name == "Spawners"
                if is_count and printed < 100:
                    continue
                section.checks.append(
                    Check.near(
                        f"{name}: {where}",
                        printed,
                        within * printed if is_count else within,
                        "independent",
                        aggregate=grid.estimate(cell, column),
                        individual=(_by_ratio if is_count else _by_difference)(
                            fish[column], grid.scores[cell][column]
                        ),
                        style=",.0f" if is_count else ".1%",
                    )
                )
    return section


def _by_ratio(fish: NDArray, aggregate: NDArray) -> Estimate:
    """The fish's mean, from their ratio to the first of many aggregate trials."""
    paired, (mean, error) = aggregate[: len(fish)], Estimate.mean_of(aggregate)
    ratio = fish.mean() / max(paired.mean(), 1e-300)
    ratio_error = Estimate.mean_of(fish - ratio * paired).error / max(paired.mean(), 1e-300)
    return Estimate(ratio * mean, float(np.hypot(ratio_error * mean, ratio * error)))


def _by_difference(fish: NDArray, aggregate: NDArray) -> Estimate:
    """The fish's chance, from paired differences. Trials that all agree leave the doubt of one that might not."""
    (mean, error), gap = Estimate.mean_of(aggregate), Estimate.mean_of(fish - aggregate[: len(fish)])
    return Estimate(
        float(np.clip(mean + gap.value, 0, 1)), float(np.hypot(error, max(gap.error, 1 / len(fish))))
    )


def _start(scenario: Scenario) -> list[float]:
    return [scenario.start.spawners.get(scenario.first_year + back, np.nan) for back in range(-GENERATION, 0)]


def _scores(spawners: NDArray) -> dict[str, NDArray]:
    scores = {}
    for generations in _TOLERANCES:
        if (end := GENERATION * (generations + 1)) <= spawners.shape[1]:
            scores[f"g{generations}"] = spawners[:, end - GENERATION : end].mean(axis=1)
            for limit in _LIMITS:
                scores[f"lt{limit}_g{generations}"] = quasi_extinct(spawners[:, 1:end], limit).astype(float)
    return scores


@figures.styled
def _grid_figure(grid: _Grid) -> Figure:
    figure, (counts, risks) = figures.new_figure(
        f"Does the aggregate engine give the projections of {_REPORT}?", columns=2
    )
    for generations, marker in zip(_TOLERANCES, "os^D", strict=True):
        for axes, columns in (
            (counts, [f"g{generations}"]),
            (risks, [f"lt{n}_g{generations}" for n in _LIMITS]),
        ):
            pairs = [(cell, column) for cell in grid.scores for column in columns]
            printed = np.array([grid.printed.loc[cell, column] for cell, column in pairs])
            ours, errors = np.array([grid.estimate(*pair) for pair in pairs]).T
            if axes is counts:
                printed, ours, errors = (values[printed >= 100] for values in (printed, ours, errors))
            scale = printed if axes is counts else 1
            axes.errorbar(
                printed,
                (ours - printed) / scale,
                NOISE * errors / scale,
                fmt=marker,
                ms=4,
                lw=0.6,
                alpha=0.8,
                label=f"{generations} generations",
            )
    for axes in (counts, risks):
        axes.axhline(0, color="black", lw=0.8)
        figures.percent_axis(axes)
    figures.log_axis(counts, "x")
    figures.percent_axis(risks, "x")
    counts.set(
        title="Table 7",
        xlabel="Published spawners (log scale)",
        ylabel="Relative gap, with 2 standard errors",
    )
    risks.set(title="Table 8", xlabel="Published chance of extinction", ylabel="Ours less theirs")
    figure.legend(*counts.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure
