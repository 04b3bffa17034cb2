"""Direct simulation: independent runs to the goal, as many as the precision needs.

Runs are added in rounds, each sized from the error so far, until the interval is narrow enough or
the budget is spent. Work is counted in random draws, so a seed fixes the result on any machine.

On counts, tracing a finder's lineage can cost far more than its run. Tracing therefore has a budget
of the same size, and once that is spent, further runs give only their times.
"""

import math
from collections.abc import Callable, Container, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from genealogy._memory import TooLargeError
from genealogy.engine.choosing import engine_for, start_run, work_of
from genealogy.engine.counts.run import CountsRun
from genealogy.engine.ensembles import outcome_of, take_over
from genealogy.engine.estimator import TimeEstimate, mean_time
from genealogy.engine.limits import MAX_GENERATIONS
from genealogy.engine.rare.finders import finder_forest
from genealogy.engine.rare.importance import why_no_importance_sampling
from genealogy.engine.rare.moran_run import MoranRun
from genealogy.engine.rare.precision import Bracket
from genealogy.engine.simulation import simulate
from genealogy.engine.workers import each_replicate
from genealogy.forest import Forest
from genealogy.model import Model

#: The runs of the first round. Each run may take the budget over this number.
_FIRST_RUNS, _LARGEST_ROUND = 8, 4096
#: So many runs are made even at a low precision, since fewer could miss a long tail of times.
_FEWEST_RUNS = 200
#: So many finders are traced whatever they cost, which is enough for an interval.
_FEWEST_TRACED = 32
#: A run that takes less work than the first is cheap. Starting a run takes the second.
_CHEAP_RUN, _WORK_TO_START = 10**5, 5000


class DirectRuns:
    """Whole runs on one of the two engines. `report_work` is told of work as it is done."""

    name = "direct"

    def __init__(
        self,
        model: Model,
        *,
        until: str,
        seed: int,
        workers: int,
        report_work: Callable[[int], None],
        engine: str = "auto",
    ) -> None:
        self._model, self._until, self._seed = model, until, seed
        self._workers, self._report_work = workers, report_work
        self._engine = engine_for(model, engine, counts_suffice=True)
        #: One row for each replicate so far.
        self._runs = pd.DataFrame()
        self._work, self._budget = 0, 0.0

    def are_cheap(self, generations: float, most_work: float) -> bool:
        """Whether most trial runs cross with little work, or else within both of these limits."""

        def is_over(run: Any, work: int) -> bool:
            return work > (_CHEAP_RUN if run.time > generations else most_work)

        half = _FIRST_RUNS // 2
        try:
            crossed = self._simulate(range(half), is_over, traced=())["crossed"].sum()
            if crossed:
                second_half = self._simulate(range(half, _FIRST_RUNS), is_over, traced=())
                crossed += second_half["crossed"].sum()
        except TooLargeError:
            return False
        return bool(crossed > half)

    def estimate(self, precision: float, budget: float) -> TimeEstimate:
        """Add runs to those of earlier calls, until the precision or the budget is reached."""
        vars(self).pop("crossings", None)
        limit = budget / _FIRST_RUNS

        def is_over(run: Any, work: int) -> bool:
            return work > limit

        if self._runs.empty:
            self._runs = self._simulate(range(_FIRST_RUNS), is_over, traced=range(_FIRST_RUNS))
        elif budget > self._budget and not self._runs["crossed"].all():
            censored = self._runs[~self._runs["crossed"]]
            traced = set(censored.index[censored["traced"]])
            self._runs.loc[censored.index] = self._simulate(list(censored.index), is_over, traced)
        self._budget = budget
        while True:
            runs = self._runs
            estimate = mean_time(runs["time"], runs["crossed"], died_out=runs["died_out"].any())
            more = self._next_round(estimate, precision, budget)
            if not more:
                return estimate
            replicates = range(len(runs), len(runs) + more)
            work = runs["tracing_work"][runs["traced"]]
            traces = max(self._affordable_traces(work, more), _FEWEST_TRACED - len(work))
            self._runs = pd.concat([runs, self._simulate(replicates, is_over, replicates[:traces])])

    def warning(self, estimate: TimeEstimate, precision: float) -> str | None:
        """Why the estimate is less than was asked for, or None if it is not."""
        if self._runs["died_out"].any():
            cause = "Some populations died out before they crossed."
        else:
            obstacle = why_no_importance_sampling(self._model) or (
                "Importance sampling cannot help a population that is slow to reach a balance on "
                "its peak, or that leaves it."
            )
            cause = (
                "Too many runs had not crossed when their work ran out, and a higher effort may "
                f"give a value. {obstacle[0].upper()}{obstacle[1:]}"
            )
        return Bracket(estimate).warning(precision, cause)

    @property
    def sample(self) -> pd.DataFrame:
        """One row for each run. Its `block` is its own, and its `weight` is 1 if it crossed.

        Only a run that is `traced` can have a `bush_age` and a `seed_distance`.
        """
        table = self._runs[["time", "bush_age", "seed_distance", "traced"]]
        return table.assign(weight=self._runs["crossed"].astype(float), block=table.index)

    @cached_property
    def crossings(self) -> pd.DataFrame:
        """The finders or winners that are traced, by replicate."""
        crossed = self._runs[self._runs["crossed"] & self._runs["traced"]]
        if self._until == "takeover" and len(crossed):
            # A winner costs far more than its time, even on individuals, so few are traced.
            wanted = crossed.index[: np.clip(len(crossed) // 4, _FIRST_RUNS, _FEWEST_RUNS)]
            crossed = self._winners(wanted[:_FIRST_RUNS])
            rest = wanted[_FIRST_RUNS:]
            if more := self._affordable_traces(crossed["tracing_work"], len(rest)):
                crossed = pd.concat([crossed, self._winners(rest[:more])])
        return crossed[["bush_age", "seed_distance"]].assign(weight=1.0)

    def _winners(self, replicates: pd.Index) -> pd.DataFrame:
        def winner(run: Any) -> dict[str, Any]:
            takeover, _ = take_over(run)
            return takeover._asdict() | {"tracing_work": _tracing_work(run)}

        start = partial(self._start, recording=self._engine == "individuals")
        rows = each_replicate(
            start, winner, list(replicates), workers=self._workers, progress=False
        )
        return pd.DataFrame(rows, replicates)

    def _affordable_traces(self, work: pd.Series, wanted: int) -> int:
        """How many more lineages the budget pays for, given the work of each that was traced."""
        if not work.any():
            return wanted
        return int(np.clip((self._budget - work.sum()) / work.mean(), 0, wanted))

    def genealogy(self, crossing: int) -> Forest:
        """That of a row of `crossings`, whose run is made again."""
        replicate = int(self.crossings.index[crossing])
        if self._engine == "individuals":
            return simulate(self._model, record="finder", replicate=replicate, **self._run_options)
        run: Any = start_run(self._model, replicate=replicate, **self._run_options)
        while run.going:
            run.advance()
        return finder_forest(run)

    def _next_round(self, estimate: TimeEstimate, precision: float, budget: float) -> int:
        """How many runs to add. The error falls with the square root of their number."""
        done, excess = len(self._runs), estimate.relative_error / precision
        if math.isnan(estimate.value) or (excess <= 1 and done >= _FEWEST_RUNS):
            return 0
        wanted = max(1.1 * done * min(excess, 3) ** 2, _FEWEST_RUNS) - done
        affordable = (budget - self._work) / self._runs["work"].mean()
        return max(math.ceil(min(max(wanted, done / 8), affordable, 3 * done, _LARGEST_ROUND)), 0)

    def _simulate(
        self, replicates: Sequence[int], is_over: Callable[[Any, int], bool], traced: Container[int]
    ) -> pd.DataFrame:
        def follow(run: Any) -> dict[str, Any]:
            work = 0
            while run.going and not is_over(run, work):
                run.advance()
                before, work = work, self._work_of(run)
                self._report_work(work - before)
            self._report_work(_WORK_TO_START)
            crossed = run.stopped in ("portal", "takeover")
            trace = run.replicate in traced
            age, distance = self._finder_of(run) if crossed and trace else (math.nan, math.nan)
            return {
                "time": float(run.time),
                "crossed": crossed,
                "died_out": run.stopped == "extinct",
                "bush_age": float(age),
                "seed_distance": float(distance),
                "work": work + _WORK_TO_START,
                "traced": trace,
                "tracing_work": _tracing_work(run),
            }

        rows = each_replicate(
            self._start, follow, replicates, workers=self._workers, progress=False
        )
        table = pd.DataFrame(rows, np.array(replicates))
        self._work += int(table["work"].sum())
        return table

    @property
    def _run_options(self) -> dict[str, Any]:
        return {
            "engine": self._engine,
            "until": self._until,
            "max_generations": MAX_GENERATIONS,
            "seed": self._seed,
        }

    def _start(self, *, recording: bool = False) -> Any:
        run: Any = start_run(self._model, recording=recording, **self._run_options)
        if self._engine == "counts":
            run.redraws_finder = True  # which skips monomorphic intervals when it traces
        return run

    def _work_of(self, run: Any) -> int:
        return work_of(run)

    def _finder_of(self, run: Any) -> tuple[float, float]:
        """Its bush's age and seed distance. A takeover's winner is left for `crossings`."""
        if self._until == "takeover":
            return math.nan, math.nan
        discovery, _ = outcome_of(run)
        return discovery.bush_age, discovery.seed_distance


class MoranJumpRuns(DirectRuns):
    """Whole runs of the Moran process's jump chain, which knows every finder's bush for free."""

    @cached_property
    def crossings(self) -> pd.DataFrame:
        crossed = self._runs[self._runs["crossed"]]
        return crossed[["bush_age", "seed_distance"]].assign(weight=1.0)

    def genealogy(self, crossing: int) -> Forest:
        return self._start().genealogy(int(self.crossings.index[crossing]))

    def _start(self, *, recording: bool = False) -> MoranRun:
        return MoranRun(self._model, until=self._until, seed=self._seed)

    def _work_of(self, run: MoranRun) -> int:
        return run.work

    def _finder_of(self, run: MoranRun) -> tuple[float, float]:
        return run.finder_bush()


def _tracing_work(run: Any) -> int:
    """Only counts trace a lineage afterwards. The other runs follow theirs as they go."""
    return run.history.tracing_work if isinstance(run, CountsRun) else 0
