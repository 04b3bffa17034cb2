"""The statistics of `sample`, from a run that recorded only counts.

The run gives *flows*: how many children of each genotype class had parents of each class, in each
generation. Frequencies and rates are read from those exactly. Statistics of individuals, such as a
bush's lifetime, are Monte Carlo estimates: a random sample of individuals is followed through the
flows, and its histogram is scaled up to the whole population.

An *entry* is the individuals of one class in one *record*, which is a generation, or an interval in
which the population was monomorphic.

A *bush* is a mutant of the peak with its descendants in the valley. Its *seed distance* is its
founder's distance from the portal, the fitter genotype beyond the valley.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from genealogy._arrays import Array, BoolArray, FloatArray, IntArray
from genealogy.engine.counts import coalescence, families
from genealogy.engine.counts.flows import FOUNDS, JOINS, WITHIN
from genealogy.engine.counts.run import CountsRun
from genealogy.evidence.case import Case
from genealogy.evidence.pair_times import DEEP_EVERY
from genealogy.evidence.plan import Plan
from genealogy.evidence.sample import Sample

#: Lineages that have coalesced count as one, which biases the rate by about the fraction that
#: coalesce while they still remember their fitness. It is kept to this.
_EARLY_COALESCENCE = 0.02
#: The coalescences to aim for in one sample of lineages, and the part of the plan's sample size
#: that pays for each coalescence in all.
_COALESCENCES, _SAMPLE_FOR_A_COALESCENCE = 20, 16
#: Each unit of the plan's sample size pays for following a sample of lineages back by so many
#: generations, as long as they are spread over no more than so many flows.
_STEPS, _USUAL_FLOWS = 40, 40
_FEWEST_SAMPLES = 4


class _Members(NamedTuple):
    """A random sample of valley individuals."""

    entry: IntArray
    born: IntArray
    #: How many individuals each stands for.
    scale: float


class CountedSample(Sample):
    """One block. What `Sample` gives for each generation is here given for each record."""

    def __init__(self, case: Case, plan: Plan, run: CountsRun) -> None:
        self.case, self.plan, self._run = case, plan, run
        run.history.keeps_blocks = True
        while run.going:
            run.advance()
        # No lineage is followed further into the burn-in, but a peak may have been lost there.
        first = max(min(plan.burn_in, run.generation) - plan.horizon - 1, 0)
        if plan.until_peak_loss:
            first = 0
        cuts = np.unique(np.r_[first, plan.edges - 1, run.generation].clip(0, run.generation))
        self._flows = flows = run.history.flows(cuts.tolist())
        self._classes = run.model.landscape.classes
        self._durations = np.diff(flows.generation, prepend=first - 1)
        #: By entry: its record, and whether it is on the peak or in the valley.
        self._record = np.repeat(np.arange(len(flows.generation)), np.diff(flows.first_entry))
        self._peak = self._classes.peak[flows.genotype_class]
        self._valley = self._classes.valley[flows.genotype_class]
        self._living = self._by_record(flows.count)
        self._on_peak = self._by_record(flows.count * self._peak)
        self.stop = run.generation + 1
        if plan.until_peak_loss and not self._on_peak.all():
            self.stop = int(flows.generation[np.argmin(self._on_peak) - 1]) + 1
        self._edges = np.minimum(plan.edges, self.stop)
        #: By record: its generations that are observed.
        in_block = np.digitize(flows.generation, self._edges) == 1
        self._observed = np.where(in_block, self._durations, 0)

    def sizes(self) -> tuple[Array, Array]:
        return self._living, self._on_peak

    def by_block(self, values: Array) -> Array:
        return np.array([(self._observed * values.astype(float)).sum()])

    def births(self) -> Array:
        return self.by_block(self._living)

    def flows(self) -> tuple[Array, Array]:
        source, target = self._flows.source, self._flows.target
        out, back = np.flatnonzero(self._peak[source]), np.flatnonzero(self._peak[target])
        out, back = out[self._valley[target[out]]], back[self._valley[source[back]]]
        return self._children_of(out).sum(keepdims=True), self._children_of(back).sum(keepdims=True)

    def seed_distances(self, last: int) -> Array:
        founding = np.flatnonzero(self._marked(FOUNDS))
        child = self._flows.genotype_class[self._flows.target[founding]]
        in_valley = self._marked(WITHIN)[founding] & ~self._classes.portal[child]
        distance = np.where(in_valley, self._classes.portal_distance[child], 0)
        founders = self._children_of(founding)
        return np.bincount((distance + 1).clip(0, last), founders, last + 1).astype(float)[None]

    def bush_histograms(self, horizon: int) -> tuple[Array, Array]:
        flows, rng = self._flows, self._run.rng("bushes")
        founding = np.flatnonzero(self._marked(FOUNDS))
        drawn, scale = self._draw(self._children_of(founding), rng)
        flow = founding[drawn]
        entry = flows.target[flow]
        born = flows.generation[self._record[entry] - 1] + 1
        joins, breeds = self._marked(JOINS), self._marked(WITHIN)
        grown = families.families(flows, entry, born, horizon, rng, joins=joins, breeds=breeds)
        lifetime, size = np.where(breeds[flow], grown, 1)
        return _histogram(lifetime, horizon, scale), _histogram(size, horizon, scale)

    def valley_offspring(self, most: int) -> Array:
        return _histogram(self._offspring, most, self._members.scale)

    def valley_ancestors(self, most: int) -> Array:
        members, rng = self._members, self._run.rng("ancestors")
        depths = coalescence.unbroken_ancestors(
            self._flows, members.entry, members.born, most, rng, among=self._valley
        )
        return _histogram(depths, most, members.scale)

    def valley_moments(self) -> pd.DataFrame:
        """Only the variance of children among the members of one entry needs the sample."""
        flows, classes = self._flows, self._classes
        n = np.where(self._valley, flows.count, 0.0)
        k = np.where(self._valley, np.bincount(flows.source, flows.children, len(n)), 0.0)
        f = classes.fitness[flows.genotype_class] / (
            classes.fitness[classes.valley].max(initial=0) or 1
        )
        deviations = self._offspring - (k / flows.count)[self._members.entry]
        kk = k * k / flows.count + n * (deviations**2).sum() / max(len(deviations), 1)
        sums = {"n": n, "k": k, "f": n * f, "kk": kk, "kf": k * f, "ff": n * f * f}
        return pd.DataFrame({name: self._by_record(x) for name, x in sums.items()}, copy=False)

    def pair_coalescences(self, horizon: int, reach: int, memory: float) -> FloatArray:
        """Samples of lineages from random generations, as many as the plan pays for."""
        start, stop = int(self._edges[0]), min(int(self._edges[-1]) + self.plan.horizon, self.stop)
        size = self._effective_size()
        # Among n lineages, n^2 / (2 size) coalesce in a generation.
        unbiased = _EARLY_COALESCENCE * size / memory
        lineages = max(2, int(min(unbiased, math.sqrt(2 * _COALESCENCES * size / horizon))))
        coalescences = min(lineages - 1, lineages * (lineages - 1) / 2 * horizon / size)
        wanted = self.plan.sample_size / _SAMPLE_FOR_A_COALESCENCE / coalescences

        mean_depth = horizon + (reach - horizon) / DEEP_EVERY
        flows_visited = min(lineages, len(self._flows.source) / len(self._living))
        affordable = _STEPS * self.plan.sample_size / mean_depth
        affordable /= max(1, flows_visited / _USUAL_FLOWS) ** 1.5
        samples = max(_FEWEST_SAMPLES, int(min(wanted, affordable))) if stop > start else 0

        rng = self._run.rng("pairs")
        generations = rng.integers(min(start + horizon, stop - 1), stop, samples)
        depths = np.where(np.arange(samples) % DEEP_EVERY == 0, reach, horizon)
        depths = np.minimum(depths, generations - start)
        sums = coalescence.pair_meetings(self._flows, lineages, generations, depths, reach, rng)
        return sums[None]

    def _effective_size(self) -> float:
        """One over the neutral probability that two individuals of one deme are siblings."""
        life_cycle = self.case.model.life_cycle
        size = self._durations.sum() / (self._durations / self._living).sum()
        size = max(size / life_cycle.deme_count, 1.0)
        return 1 / life_cycle.reproduction.coalescence_probability(size, size)

    def _by_record(self, values: Array) -> Array:
        return np.add.reduceat(values, self._flows.first_entry[:-1])

    def _marked(self, mark: int) -> BoolArray:
        return self._flows.marks & mark != 0

    def _children_of(self, flows: IntArray) -> FloatArray:
        """The children of some flows, where they are observed. Mutants' flows last a generation."""
        observed = self._observed[self._record[self._flows.target[flows]]] > 0
        return np.where(observed, self._flows.children[flows], 0.0)

    def _draw(self, weights: FloatArray, rng: np.random.Generator) -> tuple[IntArray, float]:
        """Some indices by weight, with replacement, and the weight that each stands for."""
        ends = np.cumsum(np.r_[0, weights])
        draws = int(min(self.plan.sample_size, ends[-1]))
        drawn = np.searchsorted(ends, np.sort(rng.random(draws)) * ends[-1], side="right") - 1
        return drawn, ends[-1] / max(draws, 1)

    @cached_property
    def _members(self) -> _Members:
        rng, members = self._run.rng("members"), np.where(self._valley, self._flows.count, 0.0)
        entry, scale = self._draw(members * self._observed[self._record], rng)
        record = self._record[entry]
        born = self._flows.generation[record] - rng.integers(self._durations[record])
        return _Members(entry=entry, born=born, scale=scale)

    @cached_property
    def _offspring(self) -> IntArray:
        """Each sampled member's children: its family over two generations, less itself."""
        members, every = self._members, np.ones(len(self._flows.source), np.bool_)
        rng = self._run.rng("offspring")
        _, size = families.families(
            self._flows, members.entry, members.born, 2, rng, joins=every, breeds=every
        )
        return size - 1


def _histogram(values: IntArray, most: int, scale: float) -> Array:
    return scale * np.bincount(np.minimum(values, most), minlength=most + 1)[None]
