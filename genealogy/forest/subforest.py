"""Some individuals of a forest, still under their ids there, so that they can be thinned further.

The operations are those of tree sequence simplification: keep the ancestors of some tips, and drop
the unary nodes among them. Unlike tskit's `simplify`, they keep every mutant and every root, so
that each individual's genotype can still be replayed.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
from numpy import uint64

from genealogy._arrays import Array, BoolArray, IntArray
from genealogy._bits import count_ones, lowest_one
from genealogy._jit import inline, kernel
from genealogy.forest.ancestors import ancestor_bits, ancestors_of, bit_of, contributing_mates
from genealogy.forest.genetics import Genetics, inherited, mutations_between, replay, with_mutations
from genealogy.forest.rows import Rows

NOBODY = np.empty(0, np.int64)
#: A binary search takes about as long as filling so many entries of a look-up table.
_TABLE_ROWS_PER_SEARCH = 16


@dataclass(frozen=True, eq=False, kw_only=True)
class Subforest:
    """Individuals in order of `ids`. A parent or a mate is an id too, and may be absent."""

    ids: IntArray
    parent: IntArray
    #: Where each parent is in `ids`, or -1.
    parent_position: IntArray
    birth: Array
    #: Empty if the population is not subdivided.
    deme: Array
    #: The number of mutations of each individual; the next two columns list them in that order.
    mutation_count: IntArray
    mutation_site: Array
    mutation_class: Array
    #: As in `Rows`.
    crossover_row: IntArray
    crossover_mate: IntArray
    crossover_locus: Array

    @classmethod
    def of(cls, rows: Rows, tips: IntArray) -> "Subforest":
        """Some ids, with their ancestors at any locus among these rows."""
        mates = contributing_mates(rows, tips)
        marks = ancestor_bits(rows.step, np.concatenate([tips, mates]) - rows.first)
        marked_before = np.zeros(len(marks) + 1, np.int64)
        np.cumsum(np.bitwise_count(marks), out=marked_before[1:])
        ids, parent, parent_position = listed = np.empty((3, marked_before[-1]), np.int64)
        _list_marked(rows.step, rows.first, marks, marked_before, listed)

        mutation_count = np.zeros(len(ids), np.int64)
        mutations = np.empty(len(rows.mutation_row), np.int64)
        total = _list_mutations(
            rows.mutation_row, rows.first, marks, marked_before, mutation_count, mutations
        )
        has_mate = (rows.crossover_mate < rows.first) | (_positions(ids, rows.crossover_mate) >= 0)
        crossovers = has_mate & (_positions(ids, rows.crossover_row) >= 0)
        return cls(
            ids=ids,
            parent=parent,
            parent_position=parent_position,
            birth=rows.birth_of(ids),
            deme=rows.deme[ids - rows.first] if len(rows.deme) else rows.deme,
            mutation_count=mutation_count,
            mutation_site=rows.mutation_site[mutations[:total]],
            mutation_class=rows.mutation_class[mutations[:total]],
            crossover_row=rows.crossover_row[crossovers],
            crossover_mate=rows.crossover_mate[crossovers],
            crossover_locus=rows.crossover_locus[crossovers],
        )

    @classmethod
    def join(cls, parts: Sequence["Subforest"]) -> "Subforest":
        """Parts whose ids follow each other, as one."""
        names = (column.name for column in fields(cls))
        columns = {name: np.concatenate([getattr(part, name) for part in parts]) for name in names}
        sizes, position = list(map(len, parts)), columns["parent_position"]
        in_other_part = np.flatnonzero(position < 0)
        position += np.repeat(np.cumsum(sizes) - sizes, sizes)
        position[in_other_part] = _positions(columns["ids"], columns["parent"][in_other_part])
        return cls(**columns)

    def __len__(self) -> int:
        return len(self.ids)

    def positions(self, ids: IntArray) -> IntArray:
        """Where some ids are, with -1 for those that are absent."""
        return _positions(self.ids, ids)

    def position(self, individual: int | None) -> int | None:
        """Where one id is, or None if it is absent or None."""
        found = -1 if individual is None else int(self.positions(np.array([individual]))[0])
        return None if found < 0 else found

    def where(self, kept: BoolArray) -> "Subforest":
        """Some of these individuals. A crossover goes with its child or with its mate."""
        rows, mutations = np.flatnonzero(kept), np.repeat(kept, self.mutation_count)
        renumbered = np.full(len(self) + 1, -1)  # the last entry serves position -1
        renumbered[rows] = np.arange(len(rows))
        mates = self.positions(self.crossover_mate)
        crossovers = kept[self.positions(self.crossover_row)] & (kept[mates] | (mates < 0))
        return Subforest(
            ids=self.ids[rows],
            parent=self.parent[rows],
            parent_position=renumbered[self.parent_position[rows]],
            birth=self.birth[rows],
            deme=self.deme[rows] if len(self.deme) else self.deme,
            mutation_count=self.mutation_count[rows],
            mutation_site=self.mutation_site[mutations],
            mutation_class=self.mutation_class[mutations],
            crossover_row=self.crossover_row[crossovers],
            crossover_mate=self.crossover_mate[crossovers],
            crossover_locus=self.crossover_locus[crossovers],
        )

    def ancestral_to(self, tips: IntArray) -> "Subforest":
        """Some ids, with their ancestors at any locus."""
        positions = self.positions(tips)
        if len(self.crossover_row):
            positions = np.concatenate([positions, contributing_mates(self.to_rows(), positions)])
        step = np.where(self.parent_position < 0, 0, np.arange(len(self)) - self.parent_position)
        return self.where(ancestors_of(step.astype(np.uint32), positions))

    def collapsed(self, pinned: IntArray) -> "Subforest":
        """Without the unary nodes, but for mutants, roots, recombinants, mates and those pinned."""
        children = np.bincount(self.parent_position + 1, minlength=len(self) + 1)[1:]
        kept = (children != 1) | (self.mutation_count > 0) | (self.parent < 0)
        named = self.positions(np.concatenate([pinned, self.crossover_row, self.crossover_mate]))
        kept[named[named >= 0]] = True
        parent, parent_position = self.parent.copy(), self.parent_position.copy()
        _skip_dropped(kept, parent, parent_position)
        return replace(self, parent=parent, parent_position=parent_position).where(kept)

    def part(
        self, kept: BoolArray, genetics: Genetics | None, roots: IntArray = NOBODY
    ) -> "Subforest":
        """Some of these individuals, who must have all their ancestors here.

        `roots`, and those whose parents are left out, become roots and list all their genotype.
        """
        part = self.where(kept)
        is_cut = ((part.parent_position < 0) | np.isin(part.ids, roots)) & (part.parent >= 0)
        part = replace(
            part,
            parent=np.where(is_cut, -1, part.parent),
            parent_position=np.where(is_cut, -1, part.parent_position),
        )
        if genetics is None or not is_cut.any():
            return part
        whole, cut_in_whole = self.to_rows(), self.positions(part.ids[is_cut])
        genotype, genotypes = replay(whole, genetics)
        classes = inherited(whole, whole.mutation_class, genetics.reference_class)
        cut = np.flatnonzero(is_cut)
        mutations = mutations_between(
            genetics,
            genotypes,
            ids=cut,
            own=genotype[cut_in_whole],
            parental=np.full(len(cut), -1),
            classes=classes[cut_in_whole],
        )
        rows = with_mutations(part.to_rows(), cut, mutations)
        return replace(
            part,
            mutation_count=np.bincount(rows.mutation_row, minlength=len(part)),
            mutation_site=rows.mutation_site,
            mutation_class=rows.mutation_class,
        )

    def to_rows(self, **deaths: Array) -> Rows:
        """As a forest's rows, numbered from 0, with the crossovers that have both parents here."""
        children, mates = self.positions(self.crossover_row), self.positions(self.crossover_mate)
        crossovers = (mates >= 0) & (self.parent_position[children] >= 0)
        return Rows.of(
            self.parent_position,
            self.birth,
            deme=self.deme,
            mutation_row=np.repeat(np.arange(len(self)), self.mutation_count),
            mutation_site=self.mutation_site,
            mutation_class=self.mutation_class,
            crossover_row=children[crossovers],
            crossover_mate=mates[crossovers],
            crossover_locus=self.crossover_locus[crossovers],
            **deaths,
        )


def _positions(ids: IntArray, wanted: IntArray) -> IntArray:
    if not len(ids):
        return np.full(len(wanted), -1)
    span = ids[-1] - ids[0] + 1
    if span <= _TABLE_ROWS_PER_SEARCH * len(wanted):
        table = np.full(span + 2, -1)  # with an entry for all ids before, and one for all after
        table[ids - (ids[0] - 1)] = np.arange(len(ids))
        return table[np.clip(wanted - (ids[0] - 1), 0, span + 1)]
    position = np.minimum(np.searchsorted(ids, wanted), len(ids) - 1)
    return np.where(ids[position] == wanted, position, -1)


@kernel
def _list_marked(
    step: Array, first: int, marks: Array, marked_before: IntArray, listed: Array
) -> None:
    """Fill in the id of each marked row, its parent's id, and that parent's position."""
    position = 0
    for word in range(len(marks)):
        waiting = marks[word]
        while waiting:
            row = 64 * word + lowest_one(waiting)
            parent = row - step[row]
            listed[0, position] = first + row
            listed[1, position] = first + parent if parent < row else -1
            listed[2, position] = _rank(marks, marked_before, parent) if 0 <= parent < row else -1
            waiting &= waiting - uint64(1)  # clears the lowest bit
            position += 1


@kernel
def _list_mutations(
    mutation_row: IntArray,
    first: int,
    marks: Array,
    marked_before: IntArray,
    counts: IntArray,
    listed: IntArray,
) -> int:
    """List the mutations of marked rows, count those of each row, and return their number."""
    total = 0
    for mutation in range(len(mutation_row)):
        row = mutation_row[mutation] - first
        if marks[uint64(row >> 6)] & bit_of(row):
            counts[_rank(marks, marked_before, row)] += 1
            listed[total] = mutation
            total += 1
    return total


@inline
def _rank(marks: Array, marked_before: IntArray, row: int) -> int:
    """How many marked rows precede this one. `marked_before` has that for each word's first."""
    earlier_in_word = marks[row >> 6] & (bit_of(row) - uint64(1))
    return marked_before[row >> 6] + count_ones(earlier_in_word)


@kernel
def _skip_dropped(kept: BoolArray, parent: IntArray, parent_position: IntArray) -> None:
    """Give each individual its nearest ancestor that is kept, or absent, as its parent."""
    for position in range(len(parent)):
        above = parent_position[position]
        if above >= 0 and not kept[above]:
            parent[position] = parent[above]
            parent_position[position] = parent_position[above]
