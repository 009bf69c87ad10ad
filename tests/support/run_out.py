"""When things run out, by solving every grown year in full."""

import numpy as np

from analysis.run_out import violations
from analysis.voltage_bands import VoltageSettings
from analysis.year import run_year
from network.growth import grown


def solved_years(feeder, rates, horizon):
    found = {}
    for ahead in range(horizon + 1):
        then = grown(feeder, rates, ahead)
        for name, is_past in violations(then, run_year(then), VoltageSettings()).items():
            found[name] = np.fmin(found.get(name, np.nan), np.where(is_past, ahead, np.nan))
    return found
