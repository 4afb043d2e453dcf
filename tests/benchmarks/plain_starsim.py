"""The lake year as a Starsim module, with its states, distributions and deaths."""

import numpy as np
import starsim as ss

from tests.benchmarks.plain_mesa import WEEK_ENDS
from tests.benchmarks.plain_numpy import weekly_hazard_and_growth


class LakeFry(ss.Module):
    def __init__(self, lake):
        super().__init__()
        self.lake, traits = lake, lake.emergence
        self.define_pars(p_death=ss.bernoulli(p=0))
        self.define_states(
            ss.FloatArr("emergence_day", default=ss.normal(traits.day, traits.sd_days)),
            ss.FloatArr("vigour", default=ss.normal(1, traits.vigour_cv)),
            ss.FloatArr("length_mm", default=float(traits.length_mm)),
        )

    def step(self):
        day, uids = WEEK_ENDS[self.ti], self.sim.people.auids
        days_out = day - self.emergence_day[uids].clip(85, 243).round()
        hazard, growth_mm = weekly_hazard_and_growth(self.lake, day, days_out, self.length_mm[uids])
        self.length_mm[uids] += growth_mm * self.vigour[uids]
        self.pars.p_death.set(p=1 - np.exp(-hazard))
        self.sim.people.request_death(self.pars.p_death.filter(uids))


def starsim_lake_year(lake, fry, seed):
    weeks = {"start": ss.weeks(0), "stop": ss.weeks(len(WEEK_ENDS) - 1), "dt": ss.weeks(1)}
    sim = ss.Sim(
        n_agents=fry, custom=LakeFry(lake), rand_seed=seed, use_aging=False, verbose=0, **weeks
    ).run()
    return np.asarray(sim.custom[0].length_mm[sim.people.auids])
