"""Every known reason why a key may not act. `tests/abm/test_every_key.py` holds this table to the engines."""

from collections.abc import Iterable

from abm.scenarios.idle import evolution, hatchery
from abm.scenarios.idle.setting import Reason, Setting, always, matches, under
from abm.scenarios.plugins.loading import UnloadedMechanism
from abm.scenarios.scenario import Scenario
from environment.declarations import hooks_of
from environment.habitat import Habitat

_CURVE_SHAPE = under("curve", "alpha beta delta gamma refuge recruits recruits_per_smolt adults_per_spawner")
_DRAW = under("curve", "posterior observations priors.*")
_HARVEST_RULE = under("fishery", "harvest_rate escapement_floor max_rate reading forecast_sd depensation")
_MARINE_YEARS = under(
    "ocean",
    "survival survival_is survival_sd autocorrelation starting_anomaly anomaly_year drift_* max_anomaly",
)
_READ_BY_AGGREGATE = (
    "format_version stock stocks* description first_year years shared_ocean start.* draws.* curve.* "
    "spawning.prespawn_* migration.en_route_mortality hatchery.* habitat.* drivers.* aggregate.* objectives.* "
    "run.* provenance.*"
    + under("lake", "name year_effect holdover_share yearling_survival emergence.female_share")
    + under("ocean", "age_shares main_age_sd")
    + _MARINE_YEARS
    + _HARVEST_RULE
)
_ONLY_FOR_FISH = "drivers.predation* run.max_agents run.keep_adults" + under(
    "hatchery", "mates_per_female share_lake fed_fry_day fed_fry_mm smolt_mm"
)
_SEEN_BY_CALIBRATION = "lake.* ocean.female_lengths_cm" + under(
    "spawning", "fecundity reference_length_cm fecundity_exponent redd_sites fouling egg_survival sd_days"
)


def _any_among(years: Iterable[int], span: range) -> bool:
    return any(year in span for year in years)


def _driven_share(driver: dict[int, float], setting: Setting) -> float:
    return sum(year in driver for year in setting.years) / len(setting.years)


def _outlasts_the_published_work(s: Scenario, setting: Setting) -> bool:
    """Whether the habitat work still has its default years, which suit a run that spans them by two at each end."""
    first, last = s.habitat.first_year, s.habitat.last_year
    is_default = (first, last) == (Habitat().first_year, Habitat().last_year)
    return is_default and (setting.years.start < first - 2 or setting.years.stop - 1 > last + 2)


def _has_harvest_rule(s: Scenario) -> bool:
    return any(
        isinstance(rule, UnloadedMechanism)
        or any(hook == "rate_of_harvest" for hook, *_ in hooks_of(type(rule)))
        for rule in s.mechanisms.values()
    )


def _is_unfished(s: Scenario) -> bool:
    wants_none = s.fishery.harvest_rate == 0 and s.fishery.escapement_floor >= 0
    return wants_none and not (s.drivers.harvest_rate or _has_harvest_rule(s))


def _misses_the_run(s: Scenario, setting: Setting) -> bool:
    name = setting.key.split(".")[1]
    given = [int(setting.entry)] if setting.entry else getattr(s.drivers, name)
    span = setting.years if name in ("harvest_rate", "prespawn_mortality") else setting.years_with_lead
    return bool(given) and not _any_among(given, span)


def _idle_gear(s: Scenario, setting: Setting) -> bool:
    gear = s.pikeminnow.gears.get(setting.entry)
    if gear is None or (setting.key.endswith("effort") and not gear.effort):
        return False
    fishes = gear.effort and _any_among(setting.years, range(gear.first_year, gear.last_year + 1))
    return not (fishes or _any_among(gear.catches, setting.years))


def _driven(keys: str, driver: str) -> tuple[Reason, Reason]:
    """Keys that a driver stands in for: in every year, or in most."""

    def share(s: Scenario, setting: Setting) -> float:
        return _driven_share(getattr(s.drivers, driver), setting)

    remedy = f"Change that driver instead, or empty it with drivers.{driver} = {{}}."
    return (
        Reason(
            keys,
            lambda s, k: share(s, k) == 1 and driver != "marine_survival",
            f"drivers.{driver} gives every year's value. {remedy}",
        ),
        Reason(
            keys,
            lambda s, k: share(s, k) >= 0.4,
            f"drivers.{driver} gives the value in many years. {remedy}",
            is_partial=True,
        ),
    )


NOT_IN_AGGREGATE = Reason(
    "*",
    lambda s, k: (
        matches(k.key, _ONLY_FOR_FISH)
        or not matches(k.key, _READ_BY_AGGREGATE)
        or (k.key == "run.shown_trial" and s.run.trials > 1)
    ),
    "the aggregate engine has no individuals.",
    engine="aggregate",
)
CALIBRATED_AWAY = Reason(
    f"mechanisms.* {_SEEN_BY_CALIBRATION}"
    + under("ocean", "size_exponent size_drives_survival reference_weight_g"),
    lambda s, k: (
        s.calibration.fit
        and not k.is_change
        and (
            k.key.split(".")[1] in s.calibration.mechanisms
            if k.key.startswith("mechanisms.")
            else matches(k.key, _SEEN_BY_CALIBRATION)
            or (s.ocean.size_drives_survival and s.curve.recruits != "smolts")
        )
    ),
    "the lake is fitted to the same curve again, which cancels any effect on the number of young.",
    unless=under("lake", "name predation year_effect yearling_growth"),
    engine="individual",
    is_partial=True,
)
BALANCED_AWAY = Reason(
    under("pikeminnow", "large_fish cannibalism traits.*"),
    lambda s, k: not k.is_change,
    "the pikeminnow are set to start in balance, and to eat as many fry as before.",
    is_partial=True,
)

_BOTH_ENGINES = (
    Reason("shared_ocean", always, "there is only one stock."),
    Reason("lake.name", always, "no other stock has a lake to share."),
    Reason(
        "run.shown_trial",
        lambda s, k: s.run.shown_trial not in s.run.trial_numbers,
        "the run has fewer trials.",
    ),
    Reason(
        "ocean.starting_anomaly ocean.anomaly_year spawning.milfoil.starting_cover pikeminnow.large_fish",
        lambda s, k: not k.is_from_start,
        "a starting value is used only at the start. Leave out changes.from_year.",
    ),
    Reason("drivers.*", _misses_the_run, "the years given lie outside those in which they could act."),
    *_driven(_HARVEST_RULE, "harvest_rate"),
    *_driven("spawning.prespawn_*", "prespawn_mortality"),
    *_driven(_MARINE_YEARS, "marine_survival"),
    Reason(
        "start.spawners.*",
        lambda s, k: int(k.entry) + 2 in s.start.smolts,
        "start.smolts gives that brood's smolts, so only the objectives read it. Set those smolts too.",
        is_partial=True,
    ),
    *hatchery.REASONS,
    Reason(
        "habitat.*_year",
        lambda s, k: set(s.habitat.model_dump(exclude={"first_year", "last_year"}).values()) == {1},
        "the habitat work changes nothing. Give it a factor, such as habitat.productivity.",
    ),
    Reason(
        "habitat.*",
        lambda s, k: not any(s.habitat.for_brood(year - 1) is s.habitat for year in k.years_with_lead[:-1]),
        "no brood of this run lives within the years of the work. Give habitat.first_year and habitat.last_year.",
    ),
    Reason(
        "habitat.*",
        _outlasts_the_published_work,
        "the work lasts only from 2008 to 2035, as published. Give habitat.first_year and habitat.last_year.",
        unless="habitat.*_year",
        is_partial=True,
    ),
    Reason(
        "habitat.released_smolts",
        lambda s, k: s.hatchery.smolt_survival == 1 < s.habitat.released_smolts,
        "every released smolt already reaches the fence. Lower hatchery.smolt_survival for releases in the lake.",
    ),
    Reason(
        "fishery.forecast_sd",
        lambda s, k: (
            s.fishery.reading == "rate" and not s.fishery.escapement_floor and not _has_harvest_rule(s)
        ),
        'a fixed harvest rate does not depend on the forecast. Give an escapement floor, or fishery.reading = "quota".',
    ),
    Reason(
        "fishery.reading",
        lambda s, k: not s.fishery.forecast_sd,
        "the forecast is exact. Give fishery.forecast_sd.",
    ),
    Reason(
        "fishery.max_rate",
        lambda s, k: s.fishery.harvest_rate <= s.fishery.max_rate < 1 and s.fishery.escapement_floor >= 0,
        "fishery.harvest_rate never asks for that much.",
    ),
    Reason(
        "fishery.harvest_rate",
        lambda s, k: s.fishery.harvest_rate > s.fishery.max_rate and s.fishery.escapement_floor <= 0,
        "fishery.max_rate holds the harvest below it. Raise that too.",
        is_partial=True,
    ),
    Reason(
        "fishery.openings* fishery.depensation fishery.reading fishery.forecast_sd",
        lambda s, k: _is_unfished(s),
        "nobody fishes. Give fishery.harvest_rate.",
    ),
    Reason(
        "fishery.escapement_floor",
        lambda s, k: s.fishery.harvest_rate == 0 < s.fishery.escapement_floor,
        "nobody fishes. To catch all above the floor, give fishery.harvest_rate = 1.",
    ),
    Reason(
        "ocean.autocorrelation",
        lambda s, k: not (s.ocean.survival_sd or s.ocean.starting_anomaly),
        "every year at sea is the same. Give ocean.survival_sd.",
    ),
    Reason(
        "ocean.anomaly_year",
        lambda s, k: not (s.ocean.survival_sd or s.ocean.starting_anomaly),
        "every year at sea is the same. Give ocean.starting_anomaly.",
    ),
    Reason(
        "curve.refuge",
        lambda s, k: (
            s.curve.posterior in ("ricker", "ricker-msy")
            or (s.curve.posterior == "none" and not s.curve.delta)
        ),
        "the curve has no depensation. Give curve.delta.",
    ),
    Reason(
        "ocean.main_age_sd",
        lambda s, k: s.ocean.adult_age_shares.max() == 1,
        "ocean.age_shares has only one adult age.",
    ),
    Reason(
        "spawning.prespawn_autocorrelation spawning.prespawn_over_one",
        lambda s, k: not s.spawning.prespawn_sd,
        "every year has the same pre-spawn mortality. Give spawning.prespawn_sd.",
    ),
    Reason(
        under("spawning", "prespawn_sd prespawn_autocorrelation prespawn_over_one"),
        lambda s, k: not (s.spawning.prespawn_mortality or evolution.dates_set_deaths(s)),
        "no adults die before spawning. Give spawning.prespawn_mortality.",
    ),
    Reason(
        "lake.yearling_* aggregate.holdovers",
        lambda s, k: not (s.lake.holdover_share or (s.mechanisms and s.run.engine == "individual")),
        "no fry stay for a second year. Give lake.holdover_share.",
    ),
    Reason("curve.drift_max_*", lambda s, k: not s.curve.drift_sd, "curve.drift_sd is 0."),
    Reason("ocean.drift_max_*", lambda s, k: not s.ocean.drift_sd, "ocean.drift_sd is 0."),
    Reason("ocean.survival_is", lambda s, k: not s.ocean.survival_sd, "ocean.survival_sd is 0."),
    Reason(
        "ocean.max_anomaly",
        lambda s, k: not (s.ocean.survival_sd or s.ocean.drift_sd or s.ocean.starting_anomaly > 0),
        "no year at sea is better than a median one. Give ocean.survival_sd.",
    ),
    Reason(
        under("curve", "sigma drift_* max_anomaly sigma_acts_in moving_average"),
        lambda s, k: s.lake.year_effect == "off",
        'lake.year_effect is "off".',
    ),
    Reason(
        under("curve", "alpha beta delta sigma"),
        lambda s, k: s.curve.posterior != "none" and not k.is_change,
        'each trial draws its own curve. Set curve.posterior = "none".',
    ),
    Reason(
        "curve.priors.* curve.observations",
        lambda s, k: s.curve.posterior == "none",
        "no curve is drawn from a posterior. Set curve.posterior.",
    ),
    Reason(
        "curve.priors.de*",
        lambda s, k: s.curve.posterior != "depensatory",
        'this posterior has no depensation. Set curve.posterior = "depensatory".',
    ),
    Reason(
        "curve.priors.*_sd",
        lambda s, k: not s.value(k.key.removesuffix("_sd")),
        "that prior is off. Give it a centre too, by the same key without _sd.",
    ),
    Reason(
        "curve.recruits",
        lambda s, k: s.run.engine == "aggregate" or not s.ocean.size_drives_survival,
        "that key only says what the curve counts. curve.recruits_per_smolt turns recruits into smolts.",
    ),
)

_AGGREGATE = (
    Reason(
        "lake.year_effect",
        lambda s, k: s.lake.year_effect == "eggs",
        'on this engine "eggs" is the same as "winter". Use the individual engine.',
        is_partial=True,
    ),
    Reason(
        "lake.holdover_share lake.yearling_survival",
        lambda s, k: not s.aggregate.holdovers,
        "no smolts leave at age 2 on this engine. Give aggregate.holdovers = true.",
    ),
    Reason(
        "lake.emergence.female_share",
        always,
        "on this engine the sex ratio acts only in the hatchery. Use the individual engine.",
        is_partial=True,
    ),
    Reason(
        "habitat.depensation",
        lambda s, k: not s.curve.draws()["delta"].any(),
        "the curve has no depensation.",
    ),
)

_INDIVIDUAL = (
    *evolution.REASONS,
    Reason("aggregate.*", always, "only the aggregate engine has that rule."),
    Reason(
        "calibration.*" + _CURVE_SHAPE + _DRAW,
        lambda s, k: k.is_change,
        "fish never consult the curve, and changes come after the lake is calibrated to it. Set it instead of "
        "changing it, or change a rule of the lake.",
    ),
    Reason(
        "calibration.*_spawners calibration.mechanisms" + _CURVE_SHAPE,
        lambda s, k: not s.calibration.fit,
        "fish never consult the curve, and calibration.fit is empty. Set it before calibrating.",
    ),
    Reason(
        _DRAW,
        lambda s, k: not s.calibration.fit and s.curve.posterior != "none",
        "calibration.fit is empty, so only the drawn sigma reaches the fish. Set it before calibrating.",
        is_partial=True,
    ),
    Reason(
        "pikeminnow.*",
        lambda s, k: not s.pikeminnow.enabled,
        "pikeminnow are not simulated. Give pikeminnow.enabled = true, or change lake.predation.",
        unless="pikeminnow.enabled",
    ),
    Reason(
        "pikeminnow.*",
        lambda s, k: s.pikeminnow.enabled and not s.pikeminnow.guilds,
        "the pikeminnow eat no sockeye. Name some of lake.guilds in pikeminnow.guilds.",
        is_partial=True,
    ),
    Reason(
        "pikeminnow.gears.*", _idle_gear, "that gear does not fish in these years. Give it effort or catches."
    ),
    Reason(
        "pikeminnow.milfoil_preference",
        lambda s, k: s.pikeminnow.milfoil == s.pikeminnow.usual_milfoil,
        "the milfoil stays as it was. Give pikeminnow.milfoil.",
    ),
    Reason(
        "pikeminnow.gears.*.*_mm",
        lambda s, k: (gear := s.pikeminnow.gears.get(k.entry)) and gear.from_mm >= gear.to_mm,
        "from_mm is not below to_mm, so that gear holds hardly any fish.",
        is_partial=True,
    ),
    BALANCED_AWAY,
    Reason(
        "lake.year_effect",
        lambda s, k: s.lake.year_effect == "eggs" and s.curve.sigma_acts_in == "ocean",
        'the curve\'s good and bad years fall at sea. Give curve.sigma_acts_in = "lake".',
        is_partial=True,
    ),
    Reason(
        "lake.predation lake.inshore_days drivers.predation*",
        lambda s, k: not any(guild.predators for guild in s.lake.guilds.values()) and not s.mechanisms,
        "the lake has no predators. Add some to lake.guilds.",
    ),
    Reason(
        "lake.guilds* lake.inshore_days drivers.predation*",
        lambda s, k: not s.lake.predation and not s.mechanisms,
        "lake.predation is 0.",
    ),
    Reason(
        "habitat.depensation",
        lambda s, k: not any(guild.response > 1 for guild in s.lake.guilds.values()),
        "the lake has no predators that fill up.",
    ),
    Reason(
        under("spawning.milfoil", "clearing_redds egg_loss first_year"),
        lambda s, k: not (s.spawning.milfoil.spread or s.spawning.milfoil.starting_cover),
        "no milfoil grows on the beds. Give spawning.milfoil.spread.",
    ),
    Reason(
        "spawning.prespawn_mortality spawning.prespawn_over_one",
        lambda s, k: s.spawning.early_entry.drives_mortality,
        "entry dates drive the mortality. Give spawning.early_entry.usual_mortality or drivers.prespawn_mortality.",
    ),
    Reason(
        "spawning.early_entry.usual_mortality",
        lambda s, k: not s.spawning.early_entry.drives_mortality,
        "the year sets the mortality. Give spawning.early_entry.drives_mortality = true.",
    ),
    Reason(
        under("spawning.early_entry", "usual_day odds_per_week"),
        lambda s, k: not s.spawning.early_entry.drives_mortality,
        "dates decide who dies, and the year how many. Give spawning.early_entry.drives_mortality = true.",
        is_partial=True,
    ),
    Reason(
        "ocean.size_exponent hatchery.smolt_mm",
        lambda s, k: not s.ocean.size_drives_survival,
        "size decides who survives the sea, and the year how many. Give ocean.size_drives_survival = true.",
        is_partial=True,
    ),
    Reason(
        "ocean.maturity_exponent",
        lambda s, k: not s.ocean.size_drives_maturity,
        "size decides who matures early, and the year how many. Give ocean.size_drives_maturity = true.",
        is_partial=True,
    ),
    Reason(
        "ocean.reference_weight_g",
        lambda s, k: not (s.ocean.size_drives_survival or s.ocean.size_drives_maturity),
        "only relative sizes count. Give ocean.size_drives_survival = true.",
        is_partial=True,
    ),
    Reason(
        "ocean.male_lengths_cm",
        lambda s, k: not s.mechanisms,
        "no built-in rule reads a male's length. It is there for rules of your own.",
        is_partial=True,
    ),
    Reason(
        under("migration", "arrival_day arrival_sd_days"),
        lambda s, k: s.migration.observed_timing,
        "the run follows migration.observed_timing. Empty that, or move migration.observed_from.",
    ),
    Reason(
        "migration.observed_from",
        lambda s, k: not s.migration.observed_timing,
        "migration.observed_timing is empty.",
    ),
    Reason(
        "migration.northern_*",
        lambda s, k: (
            not (s.mechanisms or {"northern", "southern"} & {o.where for o in s.fishery.openings.values()})
        ),
        "no fishery tells the two approaches apart. Add one whose `where` is northern or southern.",
        is_partial=True,
    ),
    Reason(
        "migration.northern_*",
        lambda s, k: _is_unfished(s) and not s.mechanisms,
        "the route matters only to the fisheries, and nobody fishes. Give fishery.harvest_rate.",
        is_partial=True,
    ),
    Reason(
        "ocean.size_drives_maturity",
        lambda s, k: max(s.ocean.age_shares) == sum(s.ocean.age_shares),
        "every fish matures at one age. Give ocean.age_shares another.",
    ),
    Reason(
        _HARVEST_RULE + " drivers.harvest_rate*",
        lambda s, k: not any(opening.share for opening in s.fishery.openings.values()),
        "no fishery is open. Give one of fishery.openings a share.",
    ),
    Reason(
        "fishery.openings.*.share",
        lambda s, k: (
            [name for name, o in s.fishery.openings.items() if o.share]
            == [k.entry]
            == list(s.fishery.openings)
        ),
        "shares are relative, and this is the only fishery. Give fishery.harvest_rate.",
    ),
    Reason(
        "fishery.openings.*.*",
        lambda s, k: k.entry in s.fishery.openings and not s.fishery.openings[k.entry].share,
        "that fishery's share is 0.",
        unless="*.share",
    ),
    Reason(
        under("hatchery", "fed_fry_day fed_fry_mm"),
        lambda s, k: not s.hatchery.share_lake,
        "released fry survive at a fixed rate. Give hatchery.share_lake = true.",
    ),
    Reason(
        "hatchery.*fed_fry_survival habitat.released_fry",
        lambda s, k: s.hatchery.share_lake,
        "released fry meet the lake's own rules. Give hatchery.share_lake = false.",
    ),
)


def reason_against(setting: Setting) -> Reason | None:
    """The first reason why a setting does not act as its user would expect."""
    own = _AGGREGATE if setting.scenario.run.engine == "aggregate" else _INDIVIDUAL
    found = [
        reason
        for reason in (NOT_IN_AGGREGATE, *own, *_BOTH_ENGINES, CALIBRATED_AWAY)
        if reason.covers(setting)
    ]
    return min(found, key=lambda reason: (reason.is_partial, reason is not CALIBRATED_AWAY), default=None)
