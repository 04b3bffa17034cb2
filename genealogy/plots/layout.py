"""Where a sketch's lines run: the peak's between heights 0 and 1, and the bushes below them."""

from dataclasses import dataclass

import numpy as np

from genealogy._arrays import BoolArray, FloatArray, IntArray
from genealogy.plots.lanes import Lanes, Stack
from genealogy.plots.sketch import Sketch, line_of

#: How far below the peak's band the lowest bush hangs.
DEPTH = 1.25
_GAP = 0.04
_BEND = 0.014  # of the whole time
_FEW = 8  # lines, which need not fill the band
_MOST_CHANGES = 10_000


@dataclass(frozen=True, eq=False)
class Points:
    """The corners of the lines to draw. Each is joined to an earlier one, `before`, or to -1."""

    time: FloatArray
    height: FloatArray
    before: IntArray
    #: The position in the sketch of the latest individual on the line.
    individual: IntArray
    #: How long the point's lane lasts, as a share of the whole time.
    lasting: FloatArray

    def line_to(self, individual: int) -> IntArray:
        """The points from a root to an individual's birth."""
        tip = np.flatnonzero(self.individual == individual)[:1]
        return np.flatnonzero(line_of(self.before, tip))


def lay_out(sketch: Sketch) -> Points:
    """Younger bushes push older ones down, and each sinks further with age."""
    birth, above, hangs = sketch.birth, sketch.above, sketch.hangs
    lanes = Lanes.through(np.where(hangs == hangs[above], above, -1), birth, sketch.to_finder)
    source, in_valley = above[lanes.first], hangs[lanes.first]
    branches = (source >= 0) & (hangs[source] == in_valley)
    origin = np.where(branches, source, lanes.first)
    start, end, span = birth[origin], birth[lanes.last], np.ptp(birth) or 1.0
    bend = span * max(_BEND, 0.4 / len(np.unique(birth)))
    stack = Stack.of(lanes.place, start, end, in_valley, bend)

    lane, time, individual, before = _corners(sketch, lanes, start, end, stack.times)
    # A side lane peels away from its parent's, and has left it by the time that it ends.
    peeled = np.minimum((time - start[lane]) / np.clip(end - start, 1e-9 * span, 2 * bend)[lane], 1)
    peeled = np.where(start[lane] == end[lane], 1, np.sin(np.pi / 2 * peeled))
    offset = peeled * stack.offset(lane, time)
    offset += (1 - peeled) * stack.offset(lanes.of[origin][lane], time)

    on_peak, in_bushes = (np.interp(time, stack.times, total) for total in stack.totals)
    height = 0.5 + (on_peak / 2 - offset) / np.maximum(on_peak, min(on_peak.max(), _FEW) or 1)
    low = in_valley[lane]
    if low.any():
        age = time[low] - sketch.founded[individual[low]]
        crowd = np.maximum(in_bushes[low], max(np.quantile(in_bushes[low], 0.8), 1))
        # A few short bushes are told apart by age; a valley full of lines needs room for them.
        by_age = 1 / (1 + 10 * age.mean() / span + crowd.min() / 150)
        depth = by_age * (age / (age.max() or 1)) ** 0.8 + (1 - by_age) * offset[low] / crowd
        height[low] = -_GAP - (DEPTH - _GAP) * depth / (depth.max() or 1)
    return Points(time, height, before, individual, (end - start)[lane] / span)


def _corners(
    sketch: Sketch, lanes: Lanes, start: FloatArray, end: FloatArray, times: FloatArray
) -> tuple[IntArray, FloatArray, IntArray, IntArray]:
    """A point at each birth that matters, and at each of the times that a lane runs through."""
    born = np.flatnonzero(_landmarks(sketch, lanes))
    lane, column = np.nonzero((start[:, None] < times) & (times < end[:, None]))

    # Sorted among all births by lane and time, a point follows the individual that it stands for.
    everyone = len(sketch.birth)
    lane, time = np.r_[lanes.of, lane], np.r_[sketch.birth, times[column]]
    order = np.lexsort((time, lane))
    lane, time = lane[order], time[order]
    latest = np.maximum.accumulate(np.where(order < everyone, np.arange(len(order)), 0))
    source = sketch.above[lanes.first]
    individual = np.where(time < sketch.birth[lanes.first[lane]], source[lane], order[latest])
    kept = (order >= everyone) | np.isin(order, born)
    lane, time, individual, order = lane[kept], time[kept], individual[kept], order[kept]

    point_of = np.full(everyone + 1, -1)
    point_of[order[order < everyone]] = np.flatnonzero(order < everyone)
    opens = np.diff(lane, prepend=-1) != 0
    before = np.where(opens, point_of[source[lane]], np.arange(len(lane)) - 1)
    return lane, time, individual, before


def _landmarks(sketch: Sketch, lanes: Lanes) -> BoolArray:
    """Those who start or end a lane, from whom one branches, or with whom the color changes.

    In a small sketch, everyone.
    """
    above, distance = sketch.above, sketch.portal_distance
    changed = np.flatnonzero((distance != distance[above]) | (sketch.epoch != sketch.epoch[above]))
    changed = changed[-_MOST_CHANGES:]
    marked = np.zeros(len(above) + 1, np.bool_)  # the spare entry takes the index -1
    for rows in (lanes.first, lanes.last, above[lanes.first], changed, above[changed]):
        marked[rows] = True
    marked[sketch.finder] = True
    return marked[:-1] | (len(above) <= _MOST_CHANGES // 10)
