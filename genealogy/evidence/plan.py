"""The sampling design for observing a population that waits on its peak.

Each run has three parts, whose lengths follow from the time scales that the theory predicts:

1. A *burn-in*, which is discarded, so that the population is at equilibrium.
2. The *observed* generations. Independent runs are one block each. A single forest is cut into
   blocks that are long beside its correlation time, as in the method of batch means.
3. A *horizon*, for which the run goes on so that the last observed bushes can be followed.

The budget of work (see `costs`) is then divided into as many runs of that length as it pays for.

A *bush* is a mutant of the peak with its descendants in the valley. The *relaxation time* is that
in which genotype frequencies forget a disturbance by a factor of e, and *effort* is the user's
multiple of the usual budget.
"""

import math
from dataclasses import dataclass

import numpy as np

from genealogy._arrays import IntArray
from genealogy.evidence.case import Case
from genealogy.evidence.costs import LARGEST_RUN, SHORTEST_RUN, Costs
from genealogy.evidence.intervals import FEWEST_BLOCKS
from genealogy.model import Model

MAX_EFFORT = 1000
#: The work of all runs at effort 1, which takes about a second; and the most, if they must be long.
_BUDGET, _BUDGET_FOR_LONG_RUNS = 6e7, 2.8e8
#: A run is quickest to analyze up to this much work, since it then fits the processor's cache.
_CONVENIENT_RUN = 4e6
#: The number of runs: where they may be short, at least, and at most for each unit of effort.
_USUAL_RUNS, _FEWEST_RUNS, _MOST_RUNS = 32, 8, 256
#: The burn-in in relaxation times: as wanted, and the least that counts as reaching equilibrium.
#: A deviation is then down to e^-10, or to 2%.
_BURN_IN, _LEAST_BURN_IN = 10, 4
#: Where drift often empties the peak, the burn-in lasts for so many of those losses.
_BURN_IN_LOSSES = 3
#: The largest fraction of a run that goes to its burn-in, and the same for its horizon.
_BURN_IN_FRACTION, _HORIZON_FRACTION = 0.4, 0.25
#: The horizon in relaxation times, after which a bush is alive with a probability under e^-8; and
#: its limits in generations.
_HORIZON, _SHORTEST_HORIZON, _LONGEST_HORIZON = 8, 16, 1024
#: With demes, a run lasts so many mixing times, of which pairs are followed for two thirds.
_MIXING_TIMES = 18
_MOST_FOREST_BLOCKS = 24
#: On counts: the work of drawing one individual and following its lineage, which doubles at a
#: horizon of so many generations; and the limits of the number drawn from each run.
DRAWING_COST, _DOUBLING_HORIZON = 150, 400
_SMALLEST_SAMPLE, _LARGEST_SAMPLE = 200, 50_000
#: The most changes of size in a period that is searched for among a function's sizes.
_MOST_CHANGES = 200


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan:
    runs: int
    #: The generations at which a run's blocks start, and at which its last one ends.
    edges: IntArray
    #: The generations for which a lineage is followed; the run goes on this far past the edges.
    horizon: int
    #: Whether a run is censored when it loses its peak, which too few runs do to average over.
    until_peak_loss: bool = False
    #: The individuals or bushes that are drawn from each run of counts; 0 where all are recorded.
    sample_size: int = 0

    @property
    def burn_in(self) -> int:
        return int(self.edges[0])

    @property
    def generations(self) -> int:
        return int(self.edges[-1]) + self.horizon

    def extends(self, other: "Plan") -> bool:
        """Whether it has the same runs as another plan, and perhaps more."""
        return (
            self.runs >= other.runs
            and np.array_equal(self.edges, other.edges)
            and self.horizon == other.horizon
            and self.until_peak_loss == other.until_peak_loss
            and self.sample_size == other.sample_size
        )

    def reaches_equilibrium(self, relaxation_time: float) -> bool:
        return self.burn_in >= _LEAST_BURN_IN * relaxation_time


def plan_runs(case: Case, costs: Costs, effort: float) -> Plan | None:
    """Independent runs of one block each; None if even a few short ones cost too much."""
    if case.epoch:  # few are in a ditch, so more births are needed, and they are quicker to read
        effort *= 2
    budget = effort * _BUDGET
    longest = costs.affordable(min(LARGEST_RUN, effort * _BUDGET_FOR_LONG_RUNS / _FEWEST_RUNS))
    if longest < SHORTEST_RUN:
        return None

    # The shortest run that has a burn-in, as much again to observe, and the horizon twice over.
    relaxation = case.relaxation_time
    if _LEAST_BURN_IN * relaxation > _BURN_IN_FRACTION * longest:
        relaxation = 1.0  # no affordable run reaches equilibrium, so long ones would be wasted
    needed = int(2 * _BURN_IN * relaxation) + 2 * _horizon(relaxation)
    if _MIXING_TIMES * case.deme_memory <= longest:
        needed = max(needed, int(_MIXING_TIMES * case.deme_memory))

    # A peak that is lost within a usual run comes and goes, and the equilibrium includes that.
    burn_in = _BURN_IN * relaxation
    often_lost = case.forecast.peak_loss < max(needed, costs.affordable(_BUDGET / _USUAL_RUNS))
    if often_lost:
        burn_in = max(burn_in, _BURN_IN_LOSSES * case.forecast.peak_loss)

    convenient = costs.affordable(min(_CONVENIENT_RUN, budget / _USUAL_RUNS))
    ample = min(int(3 * burn_in), costs.affordable(budget / _FEWEST_RUNS))
    generations = min(max(needed, convenient, ample), longest)
    runs = max(_FEWEST_RUNS, round(budget / costs.of(generations)))
    runs = min(runs, math.ceil(_MOST_RUNS * max(effort, 1)))

    start = math.ceil(min(burn_in, _BURN_IN_FRACTION * generations))
    horizon = min(_horizon(case.relaxation_time), int(_HORIZON_FRACTION * generations))
    observed = _in_whole_cycles(case.model, generations - horizon - start)
    sample_size = 0
    if costs.engine == "counts":
        sample_size = _sample_size(costs.of(generations), runs, horizon, effort)
    return Plan(
        runs=runs,
        edges=np.array([start, start + observed]),
        horizon=horizon,
        until_peak_loss=case.theory.stability >= 1 and not often_lost,
        sample_size=sample_size,
    )


def plan_blocks(case: Case, generations: int) -> Plan | None:
    """Consecutive blocks of one forest; None if it is too short."""
    if generations < SHORTEST_RUN:
        return None
    start = math.ceil(min(_BURN_IN * case.relaxation_time, generations / 4))
    horizon = min(_horizon(case.relaxation_time), int(_HORIZON_FRACTION * generations))
    observed = generations - horizon - start
    length = _BURN_IN * case.correlation_time
    if case.forecast.peak_loss < observed:  # the peak comes and goes, which is slower still
        length = max(length, _BURN_IN_LOSSES * case.forecast.peak_loss)
    blocks = int(np.clip(observed / length, FEWEST_BLOCKS, _MOST_FOREST_BLOCKS))
    offsets = np.arange(blocks + 1) * observed // blocks
    if len(case.model.usual_sizes) <= observed // blocks:
        offsets = np.array([_in_whole_cycles(case.model, offset) for offset in offsets.tolist()])
    return Plan(runs=1, edges=start + offsets, horizon=horizon)


def cycle_of_sizes(model: Model, plan: Plan) -> tuple[IntArray, bool]:
    """The sizes of one cycle, and True; or if none repeats within a run, all of them, and False."""
    if model.constant_size:
        return np.array([model.constant_size]), True
    sizes = model.sizes(plan.burn_in, plan.generations)
    sizes = sizes[sizes > 0] if sizes.any() else model.usual_sizes
    if model.periodic and len(model.usual_sizes) <= len(sizes):
        return model.usual_sizes, True
    changes = np.flatnonzero(np.diff(sizes[: len(sizes) // 2]))[:_MOST_CHANGES]
    for period in [1, *(changes[1:] - changes[:1])]:
        if (sizes[period:] == sizes[:-period]).all():
            return sizes[:period], True
    return sizes, False


def _in_whole_cycles(model: Model, generations: int) -> int:
    """Rounded down, so that no part of a cycle of sizes is observed more often than another."""
    period = len(model.usual_sizes)
    if not model.periodic or period > generations:
        return generations
    return generations - generations % period


def _horizon(relaxation_time: float) -> int:
    return int(np.clip(_HORIZON * relaxation_time, _SHORTEST_HORIZON, _LONGEST_HORIZON))


def _sample_size(run_work: float, runs: int, horizon: int, effort: float) -> int:
    """Drawing from a run of counts gets as much work as the run, or else its part of the budget."""
    work = min(run_work, max(effort, 1) * _BUDGET / _FEWEST_RUNS)
    work = max(work, min(effort, 1) * _BUDGET / runs)
    each = DRAWING_COST * (1 + horizon / _DOUBLING_HORIZON)
    return int(np.clip(work / each, _SMALLEST_SAMPLE, _LARGEST_SAMPLE))
