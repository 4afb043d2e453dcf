"""What `sockeye forecast` prints."""

from typing import Any

import pandas as pd

from abm.assessment.forecasts import Forecast
from abm.assessment.run_history import RunHistory, forecast_scores, jack_sensitivity
from abm.tables.text import text_table

CHANCES = (95, 90, 80, 75, 50, 25, 10)
"""The percent chances of a larger return that Wood & Parken (2004) or Rutherford et al. (1998) tabulate."""
_SCORES = {
    "years": ("Years", ".0f"),
    "mape": ("MAPE", ".0%"),
    "rmse": ("RMSE", ",.0f"),
    "too_high": ("Too high", ".0%"),
    "r2": ("Squared correlation", ".0%"),
    "bias": ("Bias", "+.0%"),
    "coverage": ("In 80% interval", ".0%"),
}


def outlook(
    history: RunHistory,
    year: int | None,
    smolts: float | None,
    target: float,
    harvest_rate: float,
    prespawn_mortality: float,
) -> dict[str, Any]:
    """A year's forecasts, their sensitivity to the jack index and the models' past scores, as plain values."""
    year = history.next_year if year is None else year
    made = history.forecasts(year, smolts=smolts)

    def described(forecast: Forecast) -> dict[str, Any]:
        return {
            "median": forecast.median,
            "log_mean": forecast.log_mean,
            "log_sd": forecast.log_sd,
            "exceeded_with": {
                f"{chance}%": float(forecast.exceeded_with(chance / 100)) for chance in CHANCES
            },
            "chance_of_target": forecast.chance_of_spawners(target, harvest_rate, prespawn_mortality),
        }

    has_jacks = "smolts and jacks" in made
    varied = jack_sensitivity(history, year, made["smolts"]) if has_jacks else {}
    past = forecast_scores(history.retrospective()).to_dict("index")
    return {
        "stock": history.source,
        "year": year,
        "window": history.window,
        "jack_index": (history.jack_index or history.recent_jack_index(year)) if has_jacks else None,
        "target": target,
        "harvest_rate": harvest_rate,
        "prespawn_mortality": prespawn_mortality,
        "forecasts": {model: described(forecast) for model, forecast in made.items()},
        "left_out": history.left_out(year, smolts=smolts),
        "jack_sensitivity": [
            {"percentile": percentile, "jack_index": index} | described(forecast)
            for percentile, (index, forecast) in varied.items()
        ],
        "scores": {
            model: {name: None if pd.isna(value) else value for name, value in scores.items()}
            for model, scores in past.items()
        },
        "notes": list(history.notes),
        "warnings": [
            f"The forecast from {model} is too sure. Its 80% interval held {scores['coverage']:.0%} of "
            f"{scores['years']} past runs."
            for model, scores in past.items()
            if scores["years"] >= 10 and scores["coverage"] < 0.5
        ],
    }


def forecast_text(found: dict[str, Any]) -> str:
    """An `outlook` as tables."""
    goal = f"Over {found['target']:,.0f} spawners"
    forecasts = {
        model: {chance: f"{fish:,.0f}" for chance, fish in made["exceeded_with"].items()}
        | {goal: f"{made['chance_of_target']:.1%}"}
        for model, made in found["forecasts"].items()
    }
    sensitivity = {
        f"{made['percentile']}th percentile": {
            "Jack index": f"{made['jack_index']:.4f}",
            "Median": f"{made['median']:,.0f}",
            goal: f"{made['chance_of_target']:.1%}",
        }
        for made in found["jack_sensitivity"]
    }
    scores = {
        model: {
            title: "-" if score[name] is None else format(score[name], style)
            for name, (title, style) in _SCORES.items()
        }
        for model, score in found["scores"].items()
    }
    index = f" The jack index is {found['jack_index']:.3g}." if found["jack_index"] else ""
    heading = (
        f"{found['stock']}, {found['year']}: the return that is exceeded with each chance\n"
        f"Spawners are after {100 * found['harvest_rate']:.3g}% harvest and "
        f"{100 * found['prespawn_mortality']:.3g}% pre-spawn mortality.{index}"
    )
    tables = {
        heading: forecasts,
        "If the jack index is like that of other past years": sensitivity,
        "Past years, each forecast from earlier counts alone": scores,
    }
    return "\n\n".join(
        f"{title}\n{text_table(pd.DataFrame.from_dict(rows, orient='index').reset_index(names=''))}"
        for title, rows in tables.items()
        if rows
    )
