"""Observe a population that waits on its peak: in independent runs, or in blocks of one forest.

Each check has a *tally*, which reduces a run to a few sums for each block. A run is dropped once
all tallies have seen it, so memory does not grow with the effort.

A *block* is an independent unit for the jackknife: a whole run, or a long stretch of a recorded
genealogy (a *forest*). The *plan* gives the burn-in and the length of the runs.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from genealogy._arrays import IntArray
from genealogy._interrupts import threads
from genealogy._memory import keep_freed_memory
from genealogy._progress import progress_bar
from genealogy.engine import simulate
from genealogy.engine.choosing import start_run
from genealogy.evidence.costs import LARGEST_RUN, Costs
from genealogy.evidence.counted import CountedSample
from genealogy.evidence.intervals import Blocks, Sums
from genealogy.evidence.plan import DRAWING_COST, Plan, cycle_of_sizes, plan_blocks, plan_runs
from genealogy.evidence.sample import ForestSample, Sample
from genealogy.evidence.subject import Settings, Subject
from genealogy.forest import Genetics
from genealogy.lineage.census import Census

Tally = Callable[[Sample], Sums]

#: Runs of counts take more memory for their work, so at most so many are held at once.
_MOST_COUNTED_AT_ONCE = 4


class Waiting(ABC):
    def __init__(self, subject: Subject, tallies: Mapping[str, Tally]) -> None:
        self._subject, self._tallies = subject, tallies
        #: Remarks on the data, for the report as a whole.
        self.notes: list[str] = []

    @cached_property
    @abstractmethod
    def plan(self) -> Plan | None:
        """None if the population cannot be observed."""

    @cached_property
    @abstractmethod
    def blocks(self) -> dict[str, Blocks]:
        """By the name of each check, its tallies."""

    @property
    @abstractmethod
    def shortfall(self) -> str:
        """Why the population cannot be observed, or not for long enough, and what would help."""

    @property
    def work(self) -> float:
        """What it costs to observe."""
        return 0.0

    @cached_property
    def sizes(self) -> IntArray:
        """One cycle of the population's sizes, or all that are observed if they do not repeat."""
        model = self._subject.case.model
        return cycle_of_sizes(model, self.plan)[0] if self.plan else model.usual_sizes

    def reaches_equilibrium(self, relaxation_time: float) -> bool:
        """Whether the blocks show the long run of a process with this relaxation time."""
        return self.plan is not None and self.plan.reaches_equilibrium(relaxation_time)

    def continued(self, tallies: Mapping[str, Tally], settings: Settings) -> "Waiting":
        """The same at a higher effort, for some of the tallies."""
        return type(self)(self._subject, tallies)

    def _tally(self, sample: Sample) -> dict[str, Sums]:
        return {name: tally(sample) for name, tally in self._tallies.items()}


class SimulatedWaiting(Waiting):
    """Each run is one block."""

    def __init__(self, subject: Subject, tallies: Mapping[str, Tally], settings: Settings) -> None:
        super().__init__(subject, tallies)
        self._settings = settings
        #: By replicate, the sums of each check, and whether the run was censored.
        self._observed: list[tuple[dict[str, Sums], bool]] = []

    def continued(self, tallies: Mapping[str, Tally], settings: Settings) -> "SimulatedWaiting":
        """If it only has more runs of the same length, it begins with those observed here."""
        more = SimulatedWaiting(self._subject, tallies, settings)
        if self._observed and set(tallies) <= set(self._tallies):
            assert self.plan is not None
            if more.plan is not None and more.plan.extends(self.plan):
                more._observed = list(self._observed)
        return more

    @cached_property
    def _costs(self) -> Costs:
        case = self._subject.case
        return Costs(case, self._settings.engine_for(case.model))

    @cached_property
    def plan(self) -> Plan | None:
        return plan_runs(self._subject.case, self._costs, self._settings.effort)

    @property
    def work(self) -> float:
        if self.plan is None:
            return 0.0
        each = self._costs.of(self.plan.generations) + self.plan.sample_size * DRAWING_COST
        return self.plan.runs * each

    @property
    def shortfall(self) -> str:
        if self._subject.case.relaxation_time == math.inf:
            return "This population never reaches an equilibrium."
        advice = "a smaller population_size"
        if self._settings.effort < 1:
            advice += " or a higher effort"
        return f"Runs that are long enough to reach equilibrium are too large; try {advice}."

    @cached_property
    def blocks(self) -> dict[str, Blocks]:
        plan = self.plan
        assert plan is not None
        at_once = max(1, int(2 * LARGEST_RUN / self._costs.of(plan.generations)))  # for memory
        if plan.sample_size:
            at_once = min(at_once, _MOST_COUNTED_AT_ONCE)

        def observe(replicate: int) -> tuple[dict[str, Sums], bool]:
            sample = self._sample(plan, replicate)
            return self._tally(sample), sample.stop < plan.generations

        keep_freed_memory()
        replicates = range(len(self._observed), plan.runs)
        with (
            threads(min(self._settings.workers, at_once)) as pool,
            progress_bar(len(replicates), "runs", show=self._settings.progress) as bar,
        ):
            for observed in pool.map(observe, replicates):
                self._observed.append(observed)
                bar.update()
        runs = [sums for sums, _ in self._observed]
        if censored := sum(is_censored for _, is_censored in self._observed):
            fate = "lost it" if plan.until_peak_loss else "left it or died out"
            self.notes.append(
                f"Of {plan.runs} populations on the peak, {censored} {fate} within "
                f"{plan.generations:,} generations, and count only until then."
            )
        blocks = {}
        for check in self._tallies:
            names = runs[0][check]
            rows = {name: np.concatenate([run[check][name] for run in runs]) for name in names}
            sample_size = plan.runs * plan.sample_size or math.inf
            blocks[check] = Blocks.pooled(rows, sample_size=sample_size)
        return blocks

    def _sample(self, plan: Plan, replicate: int) -> Sample:
        case, seed = self._subject.case, self._subject.seed_for("waiting")
        options: Any = {"generations": plan.generations - 1, "seed": seed, "replicate": replicate}
        if plan.sample_size:
            run: Any = start_run(case.waiting_model, "counts", **options)
            return CountedSample(case, plan, run)
        forest = simulate(case.waiting_model, engine="individuals", progress=False, **options)
        return ForestSample(case, plan, Census(forest), self._subject.seed_for(f"run {replicate}"))


class RecordedWaiting(Waiting):
    """The span of the user's forest in which it waits on the subject's peak."""

    shortfall = (
        "This forest does not wait on its peak for long enough to tell; give a longer one, or "
        "validate its model."
    )

    @cached_property
    def plan(self) -> Plan | None:
        first, last = self._subject.recorded.waiting_spans[self._subject.epoch]
        return plan_blocks(self._subject.case, last - first + 1)

    def reaches_equilibrium(self, relaxation_time: float) -> bool:
        """The blocks must also be long enough to be nearly independent."""
        if self.plan is None or not self.plan.reaches_equilibrium(relaxation_time):
            return False
        case = self._subject.case
        slowest = case.correlation_time if case.epoch else relaxation_time
        # A peak that is lost only a few times in the forest makes the slowest fluctuation.
        is_lost = case.forecast.peak_loss < self.plan.generations
        if is_lost and not case.epoch and case.theory.stability >= 1:
            slowest = max(slowest, case.forecast.peak_loss)
        return bool(np.diff(self.plan.edges).min() >= 2 * slowest)

    @cached_property
    def blocks(self) -> dict[str, Blocks]:
        assert self.plan is not None
        subject, forest = self._subject, self._subject.recorded.forest
        if subject.epoch:  # so that peak and valley are this epoch's
            forest = replace(forest, genetics=Genetics.of(subject.case.search_model.landscape))
        census = Census(forest)
        start = subject.recorded.waiting_spans[subject.epoch][0] - census.first
        sample = ForestSample(subject.case, self.plan, census, subject.seed_for("forest"), start)
        tallies = self._tally(sample)
        return {check: Blocks.pooled(sums, serial=True) for check, sums in tallies.items()}
