"""Means of times of which some are censored."""

import math
from typing import Any

import numpy as np


def censored_mean(times: Any, finished: Any) -> tuple[float, float]:
    """The mean of independent times and its standard error; NaN where the data cannot tell.

    The estimate is all the time observed over the number that finished. Without censoring that is
    the plain mean; with it, it is right if the times beyond the cut are exponential.
    """
    time, ended = np.asarray(times, np.float64), np.asarray(finished, np.float64)
    if not ended.any():
        return math.nan, math.nan
    mean = float(time.sum() / ended.sum())
    if len(time) < 2:
        return mean, math.nan
    return mean, float(np.std(time - mean * ended, ddof=1) * math.sqrt(len(time)) / ended.sum())
