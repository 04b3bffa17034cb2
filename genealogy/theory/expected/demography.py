"""The constant population that stands for a fast cycle of sizes."""

from typing import NamedTuple

import numpy as np

from genealogy._arrays import IntArray


class Demography(NamedTuple):
    """Rates are for each birth along a line of descent, of which a generation has `pace`."""

    size: float  #: The births in the whole population.
    effective_size: float  #: 1 over the rate at which two lines coalesce.
    pace: float


def demography_of(sizes: IntArray, *, moran: bool) -> Demography:
    """Average over the generations that follow the first of `sizes`.

    Under Wright-Fisher the effective size is the harmonic mean. Under Moran it is half a constant
    size, and while a population grows its newborn breed within the generation, which adds to both
    the pace and the drift.
    """
    new = sizes[1:].astype(float)
    pace, coalescence = 1.0, float(np.mean(1 / new))
    if moran:
        kept = np.minimum(sizes[:-1], new)
        pace = float(np.mean(np.log(new / kept) + kept / new))
        coalescence = 2 * float(np.mean(1 / kept - 1 / new + kept / new**2))
    return Demography(float(new.mean()) / pace, pace / coalescence, pace)
