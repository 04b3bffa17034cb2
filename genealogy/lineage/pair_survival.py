"""The survival function of the pairwise coalescence time, counted over all pairs at once.

If the ancestors k generations back have n_1, n_2, ... descendants among n individuals alive
together, a fraction sum n_i (n_i - 1) / (n (n - 1)) of the pairs has coalesced. The ancestors
dwindle as 2 n / k, so all the pairs cost little more than the individuals themselves.
"""

import numpy as np
from numpy import uint64

from genealogy._arrays import Array, FloatArray, IntArray
from genealogy._jit import inline, kernel
from genealogy.genetics.random import value_if
from genealogy.lineage.census import Census


def pair_coalescences(
    census: Census, generations: IntArray, depths: IntArray, reach: int
) -> tuple[FloatArray, FloatArray]:
    """Follow the pairs of each of some generations back, each for its own depth, up to `reach`.

    Entry k of the two results sums, over the generations followed that far, the fraction of pairs
    still apart k generations back, and the fraction that coalesces in one step more.
    """
    apart, coalesced = np.zeros((2, reach))
    lineages, descendants = np.empty((2, census.living.max()), np.int64)
    _follow(
        census.forest.rows.step,
        census.born,
        census.gone,
        census.living,
        generations,
        np.minimum(np.minimum(depths, reach), generations),
        lineages,
        descendants,
        np.empty(len(census.forest), np.int32),
        apart,
        coalesced,
    )
    return apart, coalesced


@kernel
def _follow(
    step: Array,
    born: IntArray,
    gone: Array,
    living: IntArray,
    generations: IntArray,
    depths: IntArray,
    lineages: IntArray,
    descendants: IntArray,
    place: Array,
    apart: FloatArray,
    coalesced: FloatArray,
) -> None:
    for sample in range(len(generations)):
        generation = generations[sample]
        count, row = 0, born[generation + 1] - 1
        while count < living[generation]:
            if len(gone) == 0 or gone[row] > generation:
                lineages[count], descendants[count] = row, 1
                count += 1
            row -= 1
        pairs = still_apart = count * (count - 1) // 2
        for back in range(depths[sample]):
            if still_apart == 0:
                break
            before = born[generation - back]
            count, merged = _step_back(step, before, lineages, descendants, count, place)
            apart[back] += still_apart / pairs
            coalesced[back] += merged / pairs
            still_apart -= merged


@inline
def _step_back(
    step: Array, before: int, lineages: IntArray, descendants: IntArray, count: int, place: Array
) -> tuple[int, int]:
    """Move each lineage to a row below `before`. Returns the lineages left and the pairs merged.

    `place` gets the last lineage at each row, and the others there are added to that one.
    """
    for lineage in range(count):
        row = lineages[lineage]
        while row >= before and step[uint64(row)]:
            row -= step[uint64(row)]
        lineages[lineage], place[uint64(row)] = row, lineage
    kept = merged = 0
    for lineage in range(count):
        row, size = lineages[lineage], descendants[lineage]
        last = uint64(place[uint64(row)])
        is_last = last == uint64(lineage)
        joining = value_if(not is_last, size)
        merged += joining * descendants[last]
        descendants[last] += joining
        lineages[uint64(kept)], descendants[uint64(kept)] = row, size
        kept += is_last
    return kept, merged
