"""Follow the bushes of a forest in one pass from its first row to its last.

A bush starts at a valley child of a peak parent, and holds its descendants by way of the valley.
Each row gets a label: the number of the bush that its children are born into, or, outside the
bushes, -1 minus its genotype class. A clone copies its parent's label, so only mutants need a test.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy import uint64

from genealogy._arrays import Array, BoolArray, FloatArray, IntArray, signed
from genealogy._jit import inline, kernel
from genealogy.forest.pieces import Piece
from genealogy.forest.rows import require_column
from genealogy.forest.window import Window
from genealogy.genetics.classes import PEAK, is_across, is_within

#: The number of clones that are labelled at once, in a loop that the compiler vectorizes.
_BLOCK = 64


class Bushes(NamedTuple):
    """The columns of `bushes`, as far as the rows read so far tell them."""

    founder: IntArray
    founded: Array
    portal_distance: Array
    peak_distance: Array
    last: Array  # the last member's birth; where generations overlap, the last death so far
    size: IntArray
    found_portal: BoolArray
    epoch: Array
    dead: IntArray  # counted only where generations overlap

    @classmethod
    def empty(cls, capacity: int, time: type) -> "Bushes":
        return cls(
            founder=np.empty(capacity, np.int64),
            founded=np.empty(capacity, time),
            portal_distance=np.empty(capacity, np.int32),
            peak_distance=np.empty(capacity, np.int32),
            last=np.empty(capacity, time),
            size=np.empty(capacity, np.int64),
            found_portal=np.empty(capacity, np.bool_),
            epoch=np.empty(capacity, np.int32),
            dead=np.zeros(capacity, np.int64),
        )


class ClassColumns(NamedTuple):
    """The columns of `GenotypeClasses` that tell bushes apart."""

    role: Array
    epoch: Array
    peak_distance: Array
    portal_distance: Array


def founder_rows(pieces: Iterable[Piece], individuals: int) -> IntArray:
    """For each row of a forest, that of its bush's founder, or -1 if none was founded there."""
    require_column(individuals, 8)
    tracker, founders = BushTracker(), np.full(individuals, -1)
    for piece in pieces:
        tracker.read(piece)
        members = tracker.members()
        inside = np.flatnonzero(members >= 0)
        founders[piece.rows.first + inside] = tracker.bushes.founder[members[inside]]
    return founders


class BushTracker:
    """Reads the pieces of a forest in order, and keeps a table of its bushes."""

    def __init__(self, capacity: int = 0) -> None:
        self.labels, self._members = Window(), Window()
        self._capacity = capacity
        self._bushes: Any = None
        self._count = 0

    @property
    def bushes(self) -> Bushes:
        """Those met so far and not dropped, in order of founder."""
        return Bushes(*(column[: self._count] for column in self._bushes))

    def read(self, piece: Piece) -> None:
        rows, genetics = piece.rows, piece.genetics
        if genetics is None or genetics.classes is None:
            raise ValueError(
                "This forest has no landscape, so its valley is not known; say which rows are in "
                "it with bushes(forest, valley=...)."
            )
        time = np.int64 if piece.discrete else np.float64
        self._make_room(len(rows.mutation_row), time)
        self.labels.slide(piece)
        self._joined = np.empty(len(rows.mutation_row), np.int32)
        self._piece, before = piece, self._count
        self._count = _label(
            rows.step,
            np.append(rows.cohort_row, rows.stop) - rows.first,
            rows.cohort_time.astype(time),
            rows.first,
            rows.mutation_row,
            rows.mutation_class,
            ClassColumns(
                **{name: getattr(genetics.classes, name) for name in ClassColumns._fields}
            ),
            genetics.reference_class,
            self.labels.values,
            self._joined,
            self._bushes,
            before,
            piece.discrete,
        )
        if not piece.discrete:
            founded = rows.birth_of(self._bushes.founder[before : self._count])
            self._bushes.founded[before : self._count] = founded
            self._bushes.last[before : self._count] = founded
            self._members.slide(piece)[:] = self.members()
            self._count_deaths(*rows.deaths())

    def members(self) -> Array:
        """The bush of each row of the last piece; negative outside bushes.

        It differs from the label for a portal that is not in the valley, which is a member whose
        children are not.
        """
        rows = self._piece.rows
        members = self.labels.values[rows.first - self.labels.first :].copy()
        members[rows.mutation_row - rows.first] = self._joined
        return members

    def censored(self) -> BoolArray:
        """Which bushes have a member alive at the end of the last piece."""
        bushes = self.bushes
        return bushes.last == self._piece.end if self._piece.discrete else bushes.dead < bushes.size

    def lifetimes(self) -> Array:
        bushes = self.bushes
        if self._piece.discrete:
            lifetime = bushes.last - bushes.founded
            lifetime += 1
            return lifetime
        return np.where(self.censored(), self._piece.end, bushes.last) - bushes.founded

    def drop_finished(self) -> None:
        """Forget the bushes that have died out, and number the others anew."""
        kept = self.censored()
        renumbered = np.append(np.where(kept, np.cumsum(kept) - 1, 0), 0).astype(np.int32)
        for column in self._bushes:
            column[: kept.sum()] = column[: self._count][kept]
        self._bushes.dead[kept.sum() : self._count] = 0
        self._count = int(kept.sum())
        for labels in self.labels.needed, self._members.needed:
            labels[labels >= 0] = renumbered[labels[labels >= 0]]

    def _count_deaths(self, dead: IntArray, time: FloatArray) -> None:
        bush = self._members.values[dead - self._members.first]
        bush, time = bush[bush >= 0], time[bush >= 0]
        np.add.at(self._bushes.dead, bush, 1)
        with np.errstate(invalid="ignore"):  # an unknown death makes the lifetime unknown
            np.maximum.at(self._bushes.last, bush, time)

    def _make_room(self, more: int, time: type) -> None:
        if self._count + more >= 2**31:
            raise ValueError("A table holds at most 2^31 bushes; count them with tally().")
        if self._bushes is None or self._count + more > len(self._bushes.founder):
            grown = Bushes.empty(max(2 * self._count + more, self._capacity), time)
            for new, old in zip(grown, self._bushes or (), strict=False):
                new[: self._count] = old[: self._count]
            self._bushes = grown


@kernel
def _label(
    step: Array,
    cohort_bounds: IntArray,
    cohort_time: Array,
    first: int,
    mutation_row: IntArray,
    mutation_class: Array,
    classes: ClassColumns,
    reference_class: int,
    labels: Array,
    joined: Array,
    bushes: Bushes,
    count: int,
    discrete: bool,
) -> int:
    """Label a piece's rows, add them to their bushes, and return the number of bushes.

    Each cohort is runs of clones between its mutants. `joined` gets the bush of each mutation's
    row. Indices are unsigned so that the compiler leaves out its test for negative ones.
    """
    carried = len(labels) - len(step)
    mutation, mutations = uint64(0), uint64(len(mutation_row))
    # The places at the start of the previous cohort that hold one label.
    uniform = signed(0), signed(0)
    for cohort in range(len(cohort_time)):
        start, stop, time = cohort_bounds[cohort], cohort_bounds[cohort + 1], cohort_time[cohort]
        mutant = mutation_row[mutation] - first if mutation < mutations else stop
        row = copied = _label_clones_of(step, labels, uniform, start, min(mutant, stop))
        while row < stop:
            mutant = mutation_row[mutation] - first if mutation < mutations else stop
            for clone in range(row, min(mutant, stop)):
                here, back = uint64(carried + clone), step[uint64(clone)]
                label = labels[here - back] if back else np.int32(-1 - reference_class)
                labels[here] = label
                if label >= 0:
                    _add_member(bushes, label, time, discrete)
            if mutant >= stop:
                break
            here, back = uint64(carried + mutant), step[uint64(mutant)]
            own_class = np.uint32(mutation_class[mutation])
            bush, label = -1, np.int32(-1 - own_class)
            if back:
                parent = labels[here - back]
                bush, within = _join(
                    classes, bushes, count, parent, own_class, first + mutant, time
                )
                if bush == count:
                    count += 1
                elif bush >= 0:
                    _add_member(bushes, bush, time, discrete)
                label = np.int32(bush) if within else label
            labels[here] = label
            while mutation < mutations and mutation_row[mutation] == first + mutant:
                joined[mutation] = bush
                mutation += uint64(1)
            row = mutant + 1
        last, end = carried + copied, carried + stop
        while last < end and labels[uint64(last)] == labels[carried + start] < 0:
            last += 1
        uniform = carried + start, last
    return count


@inline
def _label_clones_of(
    step: Array, labels: Array, uniform: tuple[int, int], row: int, stop: int
) -> int:
    """Label clones a block at a time, for as long as all their parents are among `uniform`.

    Those are places in `labels`, from and to, that hold one label outside the bushes. A simulated
    generation begins with the clones of the peak, so this takes care of most. A parent before the
    range wraps around to a large unsigned distance, so one comparison tests both ends. Returns the
    next row.
    """
    carried, width, stopped = len(labels) - len(step), np.uint32(uniform[1] - uniform[0]), row
    while stopped + _BLOCK <= stop:
        offset, furthest = np.uint32(carried + stopped - uniform[0]), np.uint32(0)
        for clone in range(_BLOCK):
            furthest = max(furthest, np.uint32(offset - step[uint64(stopped + clone)]))
            offset = np.uint32(offset + np.uint32(1))
        if furthest >= width:
            break
        stopped += _BLOCK
    label = labels[uniform[0]]
    for clone in range(row, stopped):
        labels[uint64(carried + clone)] = label
    return stopped


@inline
def _add_member(bushes: Bushes, bush: Any, time: Any, discrete: bool) -> None:
    bushes.size[uint64(bush)] += 1
    if discrete:
        bushes.last[uint64(bush)] = time


@inline
def _join(
    classes: ClassColumns,
    bushes: Bushes,
    count: int,
    parent: int,
    own_class: Any,
    row: int,
    time: Any,
) -> tuple[int, bool]:
    """The bush that a mutant stays in or founds, or -1, and whether its children are born into it.

    A new bush has the number `count`.
    """
    parent_class, role, own_epoch = (
        np.uint32(-1 - parent),
        classes.role[own_class],
        classes.epoch[own_class],
    )
    if parent < 0 and not classes.role[parent_class] & PEAK:
        return -1, False
    epoch = classes.epoch[parent_class] if parent < 0 else bushes.epoch[uint64(parent)]
    across, within = is_across(role, own_epoch, epoch), is_within(role, own_epoch, epoch)
    if not across and not within:
        return -1, False
    if parent >= 0:
        bushes.found_portal[uint64(parent)] |= across
        return parent, within
    new = uint64(count)
    bushes.founder[new] = row
    bushes.founded[new] = bushes.last[new] = time
    bushes.size[new] = 1
    bushes.epoch[new] = epoch
    bushes.found_portal[new] = across
    bushes.portal_distance[new] = 0 if across else classes.portal_distance[own_class]
    bushes.peak_distance[new] = classes.peak_distance[own_class]
    if own_epoch != epoch:  # a higher step measures its distances from itself
        bushes.peak_distance[new] = classes.portal_distance[parent_class]
    return count, within
