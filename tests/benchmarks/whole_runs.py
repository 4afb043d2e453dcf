"""Whole runs: threads, memory, scaling, ensembles and the command's start."""

import subprocess
import sys
from pathlib import Path

from abm import calibrate, load_scenario
from abm.aggregate.typical import showing_typical_trial
from experiments import run
from experiments.validation.laboratory import heritable
from tests.benchmarks.measuring import apart, best_of, report, timed

WARM_UP = "[experiments.run('cultus', {'years': 1}, max_agents=cap, workers=1) for cap in (0, 50)]"
ALONE = {"hatchery.enabled": False, "lake.year_effect": "off", "curve.posterior": "none"}


def one_brood(scale):
    """Values for one brood of 20 million fry times `scale`, from spawning to its last return."""
    cultus = calibrate(load_scenario("cultus")).scenario
    guilds = {
        name: {"predators": scale * guild.predators, "half_saturation": scale * guild.half_saturation}
        for name, guild in cultus.lake.guilds.items()
    }
    return (
        ALONE
        | calibrate(load_scenario("cultus")).values
        | {
            "years": 6,
            "start": {"spawners": {2005: round(53_000 * scale)}, "smolts": {}},
            "fishery.harvest_rate": 0.99,
            "ocean.survival_sd": 0,
            "spawning.redd_sites": scale * cultus.spawning.redd_sites,
            "lake.food_capacity_kg": scale * cultus.lake.food_capacity_kg,
            "lake.guilds": guilds,
        }
    )


def threads():
    scenario, results = load_scenario("cultus", one_brood(2)), {}
    run(scenario, {"years": 1})
    one, two = best_of(3, *(lambda n=n: results.update({n: run(scenario, workers=n).years}) for n in (1, 2)))
    if not results[1].equals(results[2]):
        raise SystemExit("Two threads gave different fish.")
    report(
        "Two threads against one, in a whole run of 40 million fry",
        one / two,
        at_least=1.6,
        note="identical results",
    )


def inheritance():
    """On the same years and rules, as time for each fry, since fish that evolve come in other numbers."""
    scenario, fry = showing_typical_trial(load_scenario("cultus")), {}
    on = heritable(0.3) | {"inbreeding.lethal_equivalents": 1, "hatchery_fitness.enabled": True}
    with_traits = scenario.with_values(on).as_description()
    run(with_traits, {"years": 1})

    def live(name, stock):
        fry[name] = run(stock).years["fry"].sum()

    usual, evolving = best_of(3, lambda: live("usual", scenario), lambda: live("evolving", with_traits))
    note = (
        f"{evolving / usual:.2f} for the whole run, with {fry['evolving'] / fry['usual']:.2f} times the fry"
    )
    report(
        "The default run with every trait on, time per fry",
        evolving / usual * fry["usual"] / fry["evolving"],
        at_most=1.3,
        note=note,
    )


def memory():
    code = "result = int(experiments.run('cultus', {}).years['fry'].max())"
    usual, chilko = (apart(code.format(own), WARM_UP) for own in ("typical=True", one_brood(10)))
    note = f"{usual['result']:,} fry, above the {usual['before'] / 1e6:.0f} MB of Python and its libraries"
    report(
        "Peak bytes of `make run`, per fry of its largest brood",
        (usual["peak"] - usual["before"]) / usual["result"],
        at_most=40,
        note=note,
    )
    report("Seconds of `make run`, without its report", usual["seconds"])
    note = f"{chilko['result']:,} fry in {chilko['seconds']:.0f} s, {chilko['peak'] / chilko['result']:.0f} bytes each"
    report(
        "Peak GiB of a Chilko-sized brood, from spawning to return",
        chilko["peak"] / 2**30,
        at_most=10,
        note=note,
    )


def fraser():
    """It takes a quarter of an hour or more, and so is run only by name."""
    code = "result = experiments.run('fraser', max_agents=0).years.groupby('year')['fry'].sum().tolist()"
    found = apart(code, WARM_UP)
    note = f"{sum(found['result']):,} fry, up to {max(found['result']):,} a year, in {found['seconds'] / 60:.0f} min"
    report(
        "Peak GiB of the 22 Fraser stocks, an agent per fish", found["peak"] / 2**30, at_most=16, note=note
    )


def scaling():
    steady = one_brood(0.01) | {
        "spawning.prespawn_sd": 0,
        "ocean.main_age_sd": 0,
        "start": {"spawners": dict.fromkeys(range(2002, 2006), 700), "smolts": {}},
        "fishery.harvest_rate": 0.3,
    }
    for what, (fewer, more) in {
        "fish": (f"{one_brood(scale)}" for scale in (0.2, 2)),
        "years": (f"{steady | {'years': years}}" for years in (50, 500)),
        "trials": (f"{{'curve.posterior': 'none'}}, trials={trials}" for trials in (20, 200)),
    }.items():
        small, large = (
            apart(f"experiments.run('cultus', {size}, workers=1)", WARM_UP) for size in (fewer, more)
        )
        report(f"Time for ten times the {what}", large["seconds"] / small["seconds"], at_most=12)
        if what != "fish":
            report(
                f"Peak memory for ten times the {what}",
                large["peak"] / small["peak"],
                at_most=1.1 if what == "years" else 1.2,
            )


def ensembles():
    run("cultus", trials=40, seed=2, workers=2)
    fish, numbers = (
        timed(run, "cultus", trials=n, engine=engine, workers=2)[0]
        for engine, n in (("individual", 400), ("aggregate", 2000))
    )
    report("Seconds for 2,000 capped trials on two cores, from 400", 5 * fish, at_most=120)
    report("Seconds for 2,000 aggregate trials", numbers)


def start_up():
    commands = [Path(sys.executable).with_name("sockeye"), "--help"], [sys.executable, "-c", "import numpy"]
    ours, numpy = best_of(
        15, *(lambda c=c: subprocess.run(c, capture_output=True, check=True) for c in commands)
    )
    report("Time of sockeye --help against import numpy", ours / numpy, at_most=2)
