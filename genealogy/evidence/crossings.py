"""A sample of crossings, and what the checks read from it beside the mean time.

The sample is one of whole runs, some of them right-censored, or where crossings are rare one of
regenerative cycles with importance weights. The mean time comes from `engine.estimator`.

A *crossing* is the first birth on the portal, the fitter genotype beyond the valley. That
individual is the *finder*. Its *bush* is the family of valley mutants that it belongs to, whose
*seed distance* is its founder's distance from the portal.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from genealogy._arrays import Array, FloatArray
from genealogy.engine.estimator import (
    ENOUGH_CROSSINGS,
    censoring_is_negligible,
    effective_sample_size,
    poisson_bounds,
)
from genealogy.evidence.intervals import Blocks
from genealogy.evidence.verdicts import UNKNOWN, Estimate

#: So many exponential waits give their mean to within 9%, which decides most checks.
_DECISIVE_CROSSINGS = 500
#: The largest fraction of the weight on truncated paths for which the finders' statistics are
#: reported. It is the default tolerance of a distribution.
_NEGLIGIBLE_TRUNCATION = 0.02


@dataclass(frozen=True, eq=False, kw_only=True)
class Crossings:
    """Whole runs. One that did not cross has the weight 0, and the time for which it ran."""

    #: Columns: `time`, `weight`, and the finder's `bush_age` and `seed_distance`. A column
    #: `traced` may say that only some runs have the last two.
    table: pd.DataFrame
    mean_time: Estimate

    def column(self, name: str) -> FloatArray:
        return self.table[name].to_numpy(float)

    @property
    def count(self) -> int:
        return round(self.column("weight").sum())

    @property
    def traced(self) -> "Crossings":
        """The runs whose finders were looked for, which were chosen before they were run."""
        if "traced" not in self.table:
            return self
        return replace(self, table=self.table[self.table["traced"]])

    @property
    def waits(self) -> FloatArray:
        """The time until the finder's bush was founded, in each traced run that crossed."""
        crossed = self.traced.table.query("weight > 0")
        return (crossed["time"] - crossed["bush_age"].fillna(0)).to_numpy(float)

    @property
    def runs(self) -> pd.DataFrame | None:
        """Each run's `time` and whether it `crossed`; None unless there are whole runs."""
        if self.table.empty:
            return None
        return pd.DataFrame({"time": self.column("time"), "crossed": self.column("weight") > 0})

    @property
    def complete(self) -> bool:
        """Whether so few runs are censored that the whole distribution of times is seen."""
        return math.isfinite(self.mean_time.value) and censoring_is_negligible(
            self.column("weight") > 0
        )

    @property
    def representative(self) -> bool:
        """Whether the finders that were seen can stand for all finders."""
        return math.isfinite(self.mean_time.value) and self.traced.count >= ENOUGH_CROSSINGS

    def blocks(self, **sums: Array) -> Blocks:
        """Blocks of the `weight`, and of other values for each row of the table."""
        return Blocks.pooled({"weight": self.column("weight"), **sums})

    @property
    def age_fraction(self) -> Estimate | None:
        """The finder's mean bush age over the mean time; None if too few finders were seen."""
        return self.traced._age_fraction() if self.representative else None

    def _age_fraction(self) -> Estimate:
        age = self.column("weight") * np.nan_to_num(self.column("bush_age"))
        blocks = self.blocks(age=age, time=self.column("time"))
        value, low, high = blocks.estimate(lambda x: x["age"] / x["time"], weight="weight")
        # Nearly all bushes may be as old as their runs, so allow for a few long runs that the
        # sample has missed, and whose bushes are young.
        unseen = poisson_bounds(0)[1] / max(effective_sample_size(self.column("time")), 1)
        return Estimate(value, min(low, value / (1 + unseen)), high)

    @property
    def spread_bounds(self) -> Estimate:
        """What is known of the spread of the waits, short of a `complete` sample of them."""
        return UNKNOWN

    def shortage(self, predicted_time: float) -> float:
        """How many times these runs would give a decisive sample; NaN if that is unknown."""
        total = float(self.column("time").sum())
        if not total:
            return math.nan
        seen = self.count or min(1.0, total / predicted_time if predicted_time > 0 else 1.0)
        return max(2.0, _DECISIVE_CROSSINGS / seen) if seen else math.nan

    @property
    def shortfall(self) -> list[str]:
        """A note, unless the sample is complete."""
        if self.complete:
            return []
        if self.table.empty:
            return ["The population is too large for any crossing to be simulated at this effort."]
        if self.count < ENOUGH_CROSSINGS:
            how, total = "well" if self.count else "at all", self.column("time").sum()
            return [f"Crossings are too rare to see {how} in {total:,.0f} generations."]
        return ["Many runs died out, or were cut short, before they crossed."]


@dataclass(frozen=True, eq=False, kw_only=True)
class WeightedCrossings(Crossings):
    """Regenerative cycles. The table also has each row's `block`, the independent unit.

    Weights and times are scaled alike, so that the weights sum to the effective sample size. A path
    is *truncated* if its population lost the peak and was not followed until it crossed.
    """

    effective_crossings: float
    #: Of the paths that ended in a crossing or were truncated, the fraction that were truncated.
    truncated_fraction: float
    #: The longest that truncated paths would have gone on, relative to all the time observed.
    unobserved_time: float
    #: Whether some paths were given up, so that more of the same would give no upper bound.
    censored: bool
    #: Bounds on how far the wait is from exponential: on its squared coefficient of variation less
    #: 1, and on the fraction of it that the initial state can affect.
    excess_variance: float
    initial_fraction: float
    warning: str | None

    @property
    def runs(self) -> None:
        return None

    @property
    def complete(self) -> bool:
        return False

    @property
    def representative(self) -> bool:
        return self._reliable and self.truncated_fraction <= _NEGLIGIBLE_TRUNCATION

    @property
    def _reliable(self) -> bool:
        return self.effective_crossings >= ENOUGH_CROSSINGS and math.isfinite(self.mean_time.high)

    def blocks(self, **sums: Array) -> Blocks:
        starts = np.flatnonzero(np.diff(self.column("block"), prepend=-1))
        sums = {"weight": self.column("weight"), **sums}
        return Blocks.pooled({name: np.add.reduceat(x, starts) for name, x in sums.items()})

    @property
    def age_fraction(self) -> Estimate:
        if not self._reliable:
            return UNKNOWN
        value, low, high = self._age_fraction()
        if not self.representative and self.unobserved_time:
            value = math.nan
        return Estimate(value, low, high + 2 * self.unobserved_time)  # all spent in one bush

    @property
    def spread_bounds(self) -> Estimate:
        """Bounds on the mean difference between two waits, over that between exponential ones.

        A sum of geometrically many cycles is at least as spread out as an exponential wait. If
        its variance over its squared mean is 1 + e, the ratio is at most 1 + 2 e.
        """
        if not self.representative:
            return UNKNOWN
        high = 1 + 2 * self.excess_variance + self.initial_fraction
        return Estimate(math.nan, max(0.0, 1 - self.initial_fraction), high)

    def shortage(self, predicted_time: float) -> float:
        if self._reliable or self.censored:
            return math.nan
        return max(2.0, 2 * ENOUGH_CROSSINGS / max(self.effective_crossings, 1))

    @property
    def shortfall(self) -> list[str]:
        return [self.warning] if self.warning else []
