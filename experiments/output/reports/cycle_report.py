"""An analysis of cycle lines, as text for the terminal."""

from collections.abc import Mapping

import pandas as pd

from abm.assessment.cycle_analysis import CycleAnalysis
from abm.tables.text import text_table

TERMS = (
    "Cycle line",
    "Ricker curve",
    "Alpha",
    "Beta",
    "Sigma",
    "Autocorrelation",
    "Time-series bias",
    "SE",
    "Beverton-Holt curve",
    "AICc",
)
_FISH, _ALPHA, _BETA = ",.0f", ".3f", ".3e"
_CLEAR_GAP = 2
_LINES = {
    "broods": ("Broods", ".0f"),
    "mean_spawners": ("Mean spawners", _FISH),
    "alpha": ("alpha", _ALPHA),
    "beta": ("beta", _BETA),
    "sigma": ("sigma", _ALPHA),
    "beta_if_one_curve": ("beta if one curve", _BETA),
}
_BIAS = {
    "alpha_bias": ("Bias in alpha", "+.3f"),
    "beta_bias": ("Bias in beta", "+.2e"),
    "beta_error": ("Its SE", ".1e"),
    "alpha_corrected": ("Corrected alpha", _ALPHA),
    "beta_corrected": ("Corrected beta", _BETA),
}
_OPTIMA = {
    "equilibrium": ("Unfished", _FISH),
    "optimum": ("Optimum", _FISH),
    "catch": ("Catch", _FISH),
    "optimum_corrected": ("Corrected: optimum", _FISH),
    "catch_corrected": ("catch", _FISH),
    "optimum_mean_year": ("Mean year: optimum", _FISH),
    "catch_mean_year": ("catch", _FISH),
}
_SHAPES = {
    "alpha": ("alpha", _ALPHA),
    "beta": ("beta", _BETA),
    "sum_of_squares": ("Sum of squares", ".2f"),
    "aicc": ("AICc", ".1f"),
}


def cycle_text(analysis: CycleAnalysis) -> str:
    table, limit = analysis.table, analysis.autocorrelation_limit
    years = table.broods["brood_year"]
    lags = analysis.autocorrelation.to_frame().T.set_axis(["r"])
    beyond = [str(lag) for lag, r in analysis.autocorrelation.items() if abs(r) > limit]
    gap = analysis.shapes["aicc"]["ricker"] - analysis.shapes["aicc"]["beverton-holt"]
    parts = [
        f"{table.stock}: {len(years)} broods of {years.min()}-{years.max()}, {table.recruits_are} against "
        f"spawning {table.spawners_are}",
        "Ricker fits by cycle line, each named for its first brood year\n"
        f"{_shown(analysis.lines, _LINES, 'Line')}\n"
        "The last column is the mean beta that a line would show if the curve of all years were true.",
        "Autocorrelation of the residuals of all years\n"
        f"{_shown(lags, {lag: (str(lag), '+.2f') for lag in lags}, 'Lag')}\n"
        f"Lags beyond +/-{limit:.2f}, which 1 in 20 would pass by chance: {', '.join(beyond) or 'none'}.",
        f"Time-series bias, from {analysis.records:,} replays at the observed harvest\n"
        + _shown(analysis.bias, _BIAS, "Line"),
    ]
    if not analysis.optima.empty:
        parts.append(
            f"Optimal escapement, in spawning {table.spawners_are}, and maximum catch\n"
            f"{_shown(analysis.optima, _OPTIMA, 'Line')}\n"
            "The last pair is corrected too, and adds sigma^2 / 2 to alpha. The others are for a median year."
        )
    shapes = _shown(analysis.shapes.rename(index=str.title), _SHAPES, "Model")
    verdict = (
        "These broods cannot tell the two apart."
        if abs(gap) < _CLEAR_GAP
        else f"{'Beverton-Holt' if gap > 0 else 'Ricker'} fits better, by {abs(gap):.1f} in AICc."
    )
    parts.append(f"Ricker against Beverton-Holt\n{shapes}\n{verdict}")
    return "\n\n".join(parts)


def _shown(table: pd.DataFrame, columns: Mapping, corner: str) -> str:
    cells = [
        [
            name,
            *("-" if pd.isna(row[key]) else format(row[key], style) for key, (_, style) in columns.items()),
        ]
        for name, row in table.iterrows()
    ]
    return text_table(pd.DataFrame(cells, columns=[corner, *(heading for heading, _ in columns.values())]))
