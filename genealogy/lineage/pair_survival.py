"""How fast pairs of lineages meet, counted over all pairs at once.

If the ancestors k generations back have n_1, n_2, ... descendants among n individuals alive
together, a share sum n_i (n_i - 1) / (n (n - 1)) of the pairs has met. The ancestors dwindle as
2 n / k, so all the pairs cost little more than the individuals themselves.
"""

import numpy as np
from numpy import uint64

from genealogy._arrays import Array, FloatArray, IntArray
from genealogy._jit import inline, kernel
from genealogy.lineage.census import Census


def pair_meetings(
    census: Census, generations: IntArray, depths: IntArray, reach: int
) -> tuple[FloatArray, FloatArray]:
    """Follow the pairs of each of some generations back, each for its own depth, up to `reach`.

    Entry k of the two results sums, over the generations followed that far, the share of pairs
    still apart k generations back, and the share that meets in one step more.
    """
    apart, met = np.zeros((2, reach))
    depths = np.minimum(np.minimum(depths, reach), generations)
    lines, weights = np.empty((2, census.living.max()), np.int64)
    place = np.zeros(len(census.forest), np.int32)
    forest = census.forest.rows.step, census.born, census.gone, census.living
    _follow(*forest, generations, depths, lines, weights, place, apart, met)
    return apart, met


@kernel
def _follow(
    step: Array,
    born: IntArray,
    gone: Array,
    living: IntArray,
    generations: IntArray,
    depths: IntArray,
    lines: IntArray,
    weights: IntArray,
    place: Array,
    apart: FloatArray,
    met: FloatArray,
) -> None:
    for sample in range(len(generations)):
        generation = generations[sample]
        count, row = 0, born[generation + 1] - 1
        while count < living[generation]:
            if len(gone) == 0 or gone[row] > generation:
                lines[count], weights[count] = row, 1
                count += 1
            row -= 1
        pairs = unmet = count * (count - 1) // 2
        for back in range(depths[sample]):
            if unmet == 0:
                break
            count, meeting = _step_back(step, born[generation - back], lines, weights, count, place)
            apart[back] += unmet / pairs
            met[back] += meeting / pairs
            unmet -= meeting


@inline
def _step_back(
    step: Array, before: int, lines: IntArray, weights: IntArray, count: int, place: Array
) -> tuple[int, int]:
    """Move each line up to a row below `before`. Returns the lines left and the pairs that met.

    `place` may hold stale entries: one counts only if that line is at this row now.
    """
    kept = meeting = 0
    for line in range(count):
        row, weight = lines[line], weights[line]
        while row >= before and step[uint64(row)]:
            row -= step[uint64(row)]
        other = place[uint64(row)]
        if other < kept and lines[uint64(other)] == row:
            meeting += weight * weights[uint64(other)]
            weights[uint64(other)] += weight
        else:
            place[uint64(row)], lines[kept], weights[kept] = kept, row, weight
            kept += 1
    return kept, meeting
