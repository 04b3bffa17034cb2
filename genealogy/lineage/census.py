"""A forest counted by whole generations, whether or not they overlap.

The checks read these counts: population sizes, the numbers on the peak, the flows between peak and
valley, and the distributions of offspring and of ancestors in the valley.
"""

from functools import cached_property

import numpy as np
import pandas as pd
from numpy import uint64

from genealogy._arrays import Array, BoolArray, FloatArray, IntArray
from genealogy._jit import kernel
from genealogy.forest import Forest
from genealogy.genetics.classes import PEAK, VALLEY
from genealogy.lineage.offspring import count_children

MAX_GENERATIONS = 10**8


class Census:
    """Generation 0 is the forest's first, and a birth counts in the generation that it leads up to.

    Methods that take `edges` give one row for each block of generations between two edges.
    """

    def __init__(self, forest: Forest) -> None:
        self.forest, rows = forest, forest.rows
        self.first = int(np.ceil(rows.cohort_time[0]))
        self.generations = max(int(np.floor(forest.end)) - self.first + 1, 1)
        if self.generations > MAX_GENERATIONS:
            raise ValueError(
                f"This forest spans {self.generations:,} generations, and the limit is "
                f"{MAX_GENERATIONS:,}; give its times in generations."
            )
        cohorts = np.searchsorted(
            rows.cohort_time, self.first + np.arange(self.generations), "right"
        )
        #: Rows `born[g]` up to `born[g + 1]` are the births of generation g.
        self.born: IntArray = np.r_[0, np.r_[rows.cohort_row, len(rows)][cohorts]]

    @cached_property
    def gone(self) -> Array:
        """The first generation that each individual does not live to see; empty if discrete."""
        if self.forest.discrete:
            return np.empty(0, np.int32)
        dead, time = self.forest.rows.deaths()
        if np.isnan(time).any():
            raise ValueError(
                "This forest's generations overlap, and it does not record when its individuals "
                "died; give from_parents the death of each."
            )
        gone = np.full(len(self.forest), self.generations, np.int32)
        gone[dead] = np.minimum(np.ceil(time) - self.first, self.generations)
        return gone

    @cached_property
    def living(self) -> IntArray:
        """The population size in each generation."""
        return self._less_the_dead(np.diff(self.born), self.gone)

    def on_peak(self) -> IntArray:
        """The number alive on the peak in each generation."""
        peak, class_of = self.forest.classes.peak, self.forest.genotype_class
        elsewhere = np.zeros((self.generations, 1), np.int64)  # who are usually fewer
        _fill_histogram(class_of, class_of, ~peak, self.born, elsewhere)
        births = np.diff(self.born) - elsewhere[:, 0]
        return self._less_the_dead(births, self.gone[peak[class_of[: len(self.gone)]]])

    def _less_the_dead(self, births: IntArray, gone: Array) -> IntArray:
        if self.forest.discrete:
            return births
        return np.cumsum(births - np.bincount(gone, minlength=len(births))[: len(births)])

    @cached_property
    def children(self) -> Array:
        counts = np.zeros(len(self.forest), np.int32)
        count_children(self.forest.rows.step, counts)
        return counts

    def valley_offspring(self, edges: IntArray, most: int) -> IntArray:
        """How many valley individuals had 0, 1, ... and `most` or more children."""
        return self._valley_histogram(self.children, edges, most)

    def valley_ancestors(self, edges: IntArray, most: int) -> IntArray:
        """How many had 0, 1, ... and `most` or more valley ancestors in an unbroken lineage."""
        forest, depth = self.forest, np.empty(len(self.forest), np.int32)
        _count_valley_ancestors(forest.rows.step, forest.genotype_class, forest.classes.role, depth)
        return self._valley_histogram(depth, edges, most)

    def _valley_histogram(self, values: Array, edges: IntArray, most: int) -> IntArray:
        histogram = np.zeros((len(edges) - 1, most + 1), np.int64)
        forest = self.forest
        _fill_histogram(
            values, forest.genotype_class, forest.classes.valley, self.born[edges], histogram
        )
        return histogram

    def valley_moments(self) -> pd.DataFrame:
        """Sums over each generation's valley births, of children k and fitness f.

        Columns: `n`, `k`, `f`, `kk`, `kf` and `ff`. Fitness is relative to the highest there.
        """
        classes, sums = self.forest.classes, np.zeros((self.generations, 6))
        fitness = classes.fitness / (classes.fitness[classes.valley].max(initial=0) or 1)
        _sum_moments(
            self.children, self.forest.genotype_class, classes.role, fitness, self.born, sums
        )
        return pd.DataFrame(sums, columns=["n", "k", "f", "kk", "kf", "ff"], copy=False)

    def flows(self, edges: IntArray) -> tuple[IntArray, IntArray]:
        """The births from the peak into the valley, and those from the valley onto the peak."""
        forest, rows = self.forest, self.forest.rows
        mutants = rows.mutation_row[np.diff(rows.mutation_row, prepend=-1) != 0]
        parents = mutants - rows.step.take(mutants)  # a founder is its own, and so has not moved
        child = forest.classes.role.take(forest.genotype_class.take(mutants))
        parent = forest.classes.role.take(forest.genotype_class.take(parents))

        def between(source: int, target: int) -> IntArray:
            moved = mutants[(parent & source != 0) & (child & target != 0)]
            return np.diff(np.searchsorted(moved, self.born[edges]))

        return between(PEAK, VALLEY), between(VALLEY, PEAK)


@kernel
def _count_valley_ancestors(step: Array, class_of: Array, role: Array, depth: Array) -> None:
    """-1 outside the valley, so that a founder has 0."""
    for row in range(len(step)):
        above = depth[uint64(row - step[row])] if step[row] else -1
        depth[row] = above + 1 if role[uint64(class_of[row])] & VALLEY else -1


@kernel
def _fill_histogram(
    values: Array, class_of: Array, counted: BoolArray, bounds: IntArray, histogram: IntArray
) -> None:
    """For each block of rows, of the values of those whose genotype class is `counted`."""
    most = histogram.shape[1] - 1
    for block in range(len(histogram)):
        for row in range(bounds[block], bounds[block + 1]):
            if counted[uint64(class_of[uint64(row)])]:
                histogram[block, min(values[uint64(row)], most)] += 1


@kernel
def _sum_moments(
    children: Array,
    class_of: Array,
    role: Array,
    fitness: FloatArray,
    born: IntArray,
    sums: FloatArray,
) -> None:
    for generation in range(len(sums)):
        for row in range(born[generation], born[generation + 1]):
            if role[uint64(class_of[uint64(row)])] & VALLEY:
                k, f = float(children[uint64(row)]), fitness[uint64(class_of[uint64(row)])]
                for column, term in enumerate((1.0, k, f, k * k, k * f, f * f)):
                    sums[generation, column] += term
