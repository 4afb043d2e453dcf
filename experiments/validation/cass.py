"""Cass's (1989) optima, fits and biases for Fraser sockeye, recomputed from its own tables."""

import numpy as np
import pandas as pd

from abm import published_table
from abm.assessment.curve_shape import misfits_to_beverton_holt
from abm.assessment.cycles import fits_by_line, regression_sigma, residual_autocorrelation
from abm.assessment.fits import Fit, fit
from abm.assessment.reference_points import optimal_escapement, sustainable_yield
from abm.assessment.time_series_bias import (
    bias_correction,
    refits_at_constant_harvest,
    refits_at_observed_harvest,
)
from experiments.validation.checks import NOISE, Basis, Check, Effort, Section
from experiments.validation.estimate import Estimate

_PER_MILLION = 1e-6
_LAST_BROOD = 1981
_RECORDS_IN_A_COLUMN = 20 * 100
_FIRST_BROOD = {"Weaver": 1965, "Gates": 1968}
"""Where the notes to Table 2 start a fit. They give 1973 for Late Nadina, but only its whole series comes near."""
_ADULTS_ONLY = "The report fits effective females, and prints only adults."


def sections(effort: Effort) -> list[Section]:
    return [optima(), appendix_a(effort), time_series_bias(effort), curve_shape(effort)]


def tally(name: str, gaps: pd.Series, within: float, basis: Basis, errors: pd.Series | None = None) -> Check:
    """How many of a table's rows agree. Give the `errors` of gaps that were simulated."""
    missed = {
        str(row): Estimate(gap, 0 if errors is None else errors[row])
        for row, gap in gaps.items()
        if not abs(gap) <= within
    }
    close = (
        []
        if errors is None
        else [row for row, gap in gaps.items() if abs(gap) + NOISE * errors[row] > within]
    )
    rows = len(gaps)
    return Check(
        name,
        f"{rows} rows",
        rows,
        rows,
        basis,
        rows - len(missed),
        style=".0f",
        missed_rows=missed,
        doubtful_rows=frozenset(map(str, close)),
    )


def optima() -> Section:
    fits, catches = _labelled("cass_ricker_fits"), published_table("cass_catches").set_index("stock")
    best, corrected = (optimal_escapement(fits[f"a{end}"], fits[f"b{end}"]) for end in ("", "_corrected"))
    lines = _labelled("cass_simulated_lines").join(catches["sigma"], on="stock")
    mean_year = optimal_escapement(lines["a"], lines["b"], sigma=lines["sigma"])
    gaps, is_whole = mean_year / lines["optimum"] - 1, lines["line"] == "all"
    stocks = catches.join(fits).dropna()
    curve = stocks["a_corrected"], stocks["b_corrected"]
    females = optimal_escapement(*curve, sigma=stocks["sigma"])
    catch = sustainable_yield(*curve, females, adults_per_spawner=stocks["optimum_adults"] / females)

    def example(name: str, ours: float, printed: float, share: float, basis: Basis = "independent") -> Check:
        return Check.near(name, printed, share * printed, basis, aggregate=ours, style=",.0f")

    checks = [
        tally(
            "Table 5, equilibrium within 0.2%",
            fits["a"] / fits["b"] / fits["equilibrium"] - 1,
            0.002,
            "independent",
        ),
        tally(
            "Table 5, optimum within 0.2%",
            best / fits["optimum"] - 1,
            0.002,
            "independent",
        ),
        *(
            example(f"Table 5, optimum of {stock}", best[stock], fits["optimum"][stock], 0.002)
            for stock in ("Early Stuart", "Chilko River", "Cultus")
        ),
        tally(
            "Table 5, corrected optimum within 0.2%",
            corrected / fits["optimum_corrected"] - 1,
            0.002,
            "independent",
        ),
        tally("Table 3, optimum of all years within 0.3%", gaps[is_whole], 0.003, "independent"),
        tally("Table 3, rounded optimum of a cycle line within 5%", gaps[~is_whole], 0.05, "independent"),
        example(
            "Table 3, optimum of Chilko River",
            mean_year["Chilko River"],
            lines["optimum"]["Chilko River"],
            0.003,
        ),
        tally(
            "Table 6, maximum catch within 0.1%",
            catch / stocks["max_catch"] - 1,
            0.001,
            "calibrated",
        ),
        example(
            "Table 6, maximum catch of Early Stuart",
            catch["Early Stuart"],
            stocks["max_catch"]["Early Stuart"],
            0.001,
            "calibrated",
        ),
    ]
    note = (
        "From the printed parameters. Table 5 leaves sigma^2 / 2 out of the optimum, and Tables 3 and 6 put it in. "
        "The formula under Table 6 does not give its catches. They are a median year's returns less the printed "
        "optimum in adults: a reading chosen because it matches, and so marked as calibrated."
    )
    return Section("Cass 1989: optimal escapement and maximum catch", note, checks)


def appendix_a(effort: Effort) -> Section:
    counts, catches = published_table("cass_broods"), published_table("cass_catches").set_index("stock")
    means = counts.groupby("stock")[["spawners", "recruits"]].mean().join(catches, how="inner")
    printed = _labelled("cass_ricker_fits").join(catches["sigma"])
    fits = {stock: _in_females(counts, stock) for stock in means.index}
    ours = pd.DataFrame(
        {stock: curve.estimates | {"sigma": regression_sigma(curve)} for stock, curve in fits.items()}
    ).T
    whole = printed.loc[ours.index]
    crowded = whole[whole["b"] > 0]
    correlations = published_table("cass_autocorrelations").set_index(["stock", "lag"])["r"]
    worst = pd.Series(
        {
            stock: (residual_autocorrelation(curve, close_gaps=True) - correlations[stock]).abs().max()
            for stock, curve in fits.items()
            if stock in correlations
        }
    )
    by_line = pd.Series(
        {
            f"{stock} {1984 + year % 4}": line.estimates["alpha"]
            for stock, curve in fits.items()
            for year, line in fits_by_line(curve.problem.broods).items()
        }
    )
    records = effort.trials(10_000, 2000)
    biases = {stock: bias_correction(fits[stock], records=records).loc["beta"] for stock in crowded.index}
    bias = pd.Series({stock: row["bias"] / row["estimate"] for stock, row in biases.items()})
    adams = fits["Lower Adams"]
    checks = [
        tally(
            "Table 6, mean escapement within 5 fish", means["spawners"] - means["mean_escapement"], 5, "input"
        ),
        tally(
            "Table 6, mean catch within 5 fish",
            means["recruits"] - means["spawners"] - means["mean_catch"],
            5,
            "input",
        ),
        tally(
            "Table 2, a within 0.2",
            ours["alpha"] - whole["a"],
            0.2,
            "independent",
        ),
        tally(
            "Table 2, b within 30%, where it is above 0",
            ours["beta"][crowded.index] / crowded["b"] - 1,
            0.3,
            "independent",
        ),
        Check.near(
            "Table 2, a of Lower Adams",
            whole["a"]["Lower Adams"],
            0.2,
            "independent",
            aggregate=adams.estimates["alpha"],
        ),
        Check(
            "Table 2, b of Horsefly, per million",
            f"{whole['b']['Horsefly'] / _PER_MILLION:.3g}",
            -np.inf,
            0,
            "independent",
            ours["beta"]["Horsefly"] / _PER_MILLION,
        ),
        tally(
            "Table 2, a of a cycle line within 0.2",
            (by_line - printed["a"]).dropna(),
            0.2,
            "independent",
        ),
        tally(
            "Table 6, sigma within 0.08",
            (ours["sigma"] - whole["sigma"]).dropna(),
            0.08,
            "independent",
        ),
        tally(
            "Table 4, all eight autocorrelations within 0.07",
            worst,
            0.07,
            "independent",
        ),
        tally(
            "Table 2, bias in b within 5 points",
            bias - (1 - crowded["b_corrected"] / crowded["b"]),
            0.05,
            "independent",
            pd.Series({stock: row["error"] / row["estimate"] for stock, row in biases.items()}),
        ),
        *_off_lines(adams, records),
    ]
    note = (
        f"Ten stocks have a legible table in Appendix A and a published fit. {_ADULTS_ONLY} We halve the adults and "
        f"fit the broods up to {_LAST_BROOD}, so the agreement can only be rough. The tolerances are ours."
    )
    return Section("Cass 1989: fits to the Fraser stocks", note, checks)


def time_series_bias(effort: Effort) -> Section:
    printed = published_table("cass_time_series_bias").set_index(["table", "parameter", "a"])["bias_pct"]
    # The report's twenty values of b, in turn. They differ only in where a record starts.
    beta = np.resize(np.linspace(0.05, 1, 20), _RECORDS_IN_A_COLUMN * effort.trials(41, 9))
    ours = {}
    for table, broods, overharvest in ((1, 33, 1), (2, 10, 1), (3, 33, 1.1), (4, 10, 1.1)):
        for alpha in (2, 2.25, 2.5, 2.75, 3):
            rate = overharvest * optimal_escapement(alpha, 1)
            refits = refits_at_constant_harvest(alpha, beta, rate, broods=broods, records=len(beta))
            ours[table, "a", alpha] = _usual_column(100 * (refits["alpha"] / alpha - 1))
            ours[table, "b", alpha] = _usual_column(100 * (refits["beta"] / beta - 1))

    def rows(name: str, table: int, parameter: str, within: float, *, relative: bool = False) -> Check:
        own = {f"a = {key[2]:g}": (*ours[key], printed[key]) for key in ours if key[:2] == (table, parameter)}
        values, errors, theirs = (column for _, column in pd.DataFrame(own).T.items())
        scale = theirs if relative else 1
        return tally(name, (values - theirs) / scale, within, "independent", errors / abs(scale))

    checks = [
        rows("B1, 33 broods: bias in a within 0.5 point", 1, "a", 0.5),
        rows("B1: bias in b within 1 point", 1, "b", 1),
        Check.near(
            "B1: bias in b at a = 2.5, %",
            printed[1, "b", 2.5],
            1,
            "independent",
            aggregate=ours[1, "b", 2.5],
            style=".1f",
        ),
        rows("B2, 10 broods: bias in a within 1.5 points", 2, "a", 1.5),
        rows("B2: bias in b within 40% of its value", 2, "b", 0.4, relative=True),
        rows("B3, 33 overfished broods: bias in a within 1.5 points", 3, "a", 1.5),
        rows("B3: bias in b within 40% of its value", 3, "b", 0.4, relative=True),
        rows("B4, 10 overfished broods: bias in a within 3 points", 4, "a", 3),
        rows("B4: bias in b within 40% of its value", 4, "b", 0.4, relative=True),
    ]
    note = (
        "Appendix B, for the five values of a from 2 to 3 that the report calls typical of the Fraser. Each published "
        "value is a column's mean. We read eqs 7-8 as a constant harvest rate: the optimal one, or 1.1 times it. "
        "One record in thousands crashes and gives an enormous b, so a mean of ever more records does not settle. "
        f"Ours is the median of several repeats of the report's {_RECORDS_IN_A_COLUMN:,} records."
    )
    return Section("Cass 1989: time-series bias", note, checks)


def curve_shape(effort: Effort) -> Section:
    broods, checks = 34, []
    for alpha in (2, 3):
        misfits = misfits_to_beverton_holt(alpha, broods=broods, records=effort.trials(200, 25))
        ratio = misfits["ricker"] / misfits["beverton-holt"]
        checks += [
            Check(
                f"Ricker's extra sum of squares at a = {alpha}",
                "negligible",
                -1 / (broods - 2),
                1 / (broods - 2),
                "independent",
                Estimate.mean_of(ratio - 1),
                style=".1%",
            ),
            Check(
                f"Its mean gap in AICc at a = {alpha}",
                "cannot be told apart",
                -2,
                2,
                "independent",
                Estimate.mean_of(broods * np.log(ratio)),
                style=".2f",
            ),
        ]
    note = (
        "Both models are fitted to records simulated from Beverton and Holt's. The report prints no number. We take "
        "negligible to mean what one parameter would explain by chance, and a gap in AICc under 2 to decide nothing."
    )
    return Section("Cass 1989: Ricker against Beverton-Holt", note, checks)


def _usual_column(biases: pd.Series) -> Estimate:
    """The median of the means of Appendix B's number of records, with an error from their quartiles."""
    means = biases.to_numpy().reshape(-1, _RECORDS_IN_A_COLUMN).mean(axis=1)
    low, median, high = np.quantile(means, [0.25, 0.5, 0.75])
    return Estimate(median, np.sqrt(np.pi / 2 / len(means)) * (high - low) / 1.349)


def _labelled(name: str) -> pd.DataFrame:
    """A table of fits with b per spawner, under labels such as "Raft" for all years and "Raft 1986" for a line."""
    table = published_table(name)
    table[[column for column in ("b", "b_corrected") if column in table]] *= _PER_MILLION
    return table.set_axis((table["stock"] + " " + table["line"]).str.removesuffix(" all"))


def _in_females(counts: pd.DataFrame, stock: str) -> Fit:
    fitted = counts["brood_year"].between(_FIRST_BROOD.get(stock, 0), _LAST_BROOD)
    broods = counts[fitted & (counts["stock"] == stock)].dropna()
    return fit(broods.assign(spawners=broods["spawners"] / 2))


def _off_lines(adams: Fit, records: int) -> list[Check]:
    """One true curve makes the weak lines of Lower Adams look as if they had far less room."""
    printed, checks = _labelled("cass_simulated_lines")["b"], []
    for line in (1984, 1985):
        refits = refits_at_observed_harvest(adams, line=line, records=records)
        ours = Estimate.mean_of(refits["beta"] / adams.estimates["beta"])
        theirs = printed[f"Lower Adams {line}"] / printed["Lower Adams"]
        checks.append(
            Check(
                f"Table 3, fitted over true b in the {line} line of Lower Adams",
                f"{theirs:.1f}",
                theirs / 2,
                theirs * 2,
                "independent",
                ours,
                style=".1f",
            )
        )
    return checks
