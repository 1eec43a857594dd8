"""`growth` in the `particles` library. Reads a job as JSON, and writes its estimates and best CPU time likewise."""

import json
import sys
import time

import numpy as np
import particles
from particles import collectors, distributions, state_space_models


class Growth(state_space_models.StateSpaceModel):
    """The library observes its state 0, which is our state 1."""

    def __init__(self, count):
        super().__init__()
        self.count = count

    def PX0(self):
        return self.PX(0, np.random.standard_normal(self.count))

    def PX(self, t, xp):
        return distributions.Normal(xp / 2 + 25 * xp / (1 + xp**2) + 8 * np.cos(1.2 * (t + 1)), np.sqrt(10))

    def PY(self, t, xp, x):
        return distributions.Normal(x**2 / 20, 1)


def filter_once(observations, count):
    np.random.seed(0)
    model = state_space_models.Bootstrap(ssm=Growth(count), data=observations)
    smc = particles.SMC(fk=model, N=count, resampling="systematic", ESSrmin=1, collect=[collectors.Moments()])
    start = time.process_time()
    smc.run()
    return time.process_time() - start, smc.summaries


def main(observations, count, repeats):
    seconds, summaries = min((filter_once(observations, count) for _ in range(repeats)), key=lambda run: run[0])
    rows = zip(summaries.moments, summaries.ESSs, np.diff(summaries.logLts, prepend=0), strict=True)
    estimates = [[moments["mean"], max(moments["var"], 0) ** 0.5, ess, gain] for moments, ess, gain in rows]
    json.dump({"seconds": seconds, "estimates": estimates}, sys.stdout)


if __name__ == "__main__":
    main(**json.load(sys.stdin))
