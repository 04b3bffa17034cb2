"""Families and lineages drawn through flows in bulk, as numbers and without naming anybody.

These are for statistics. Each has its exact distribution given the counts, under every life cycle,
but is drawn afresh, so it is not a part of the forest that `sibships` shows. Under recombination
they follow the first locus.

Here an *entry* is the count of one genotype or Hamming class in one deme; a *record* lists a
generation's entries; a *flow* is the children in one entry whose parents are in one entry of the
generation before; a *monomorphic interval* is a stretch of generations with one genotype or class
and no mutant; and `sibships` draws each child's parent as a fixed function of the seed.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import uint64

from genealogy._arrays import BoolArray, FloatArray, IntArray, signed
from genealogy._jit import inline, kernel
from genealogy.engine.counts.flows import Flows
from genealogy.engine.counts.sibships import Sibships, draw_descendants
from genealogy.genetics.binomial import binomial, hypergeometric
from genealogy.genetics.random import below, exponential, uniform
from genealogy.genetics.reproduction.steps import count_parents, split


class _Sparse(NamedTuple):
    """A number for each entry, with lists of those where it is not 0 in two generations."""

    number: IntArray
    lists: IntArray

    @classmethod
    def over(cls, flows: Flows) -> "_Sparse":
        widest = np.diff(flows.first_entry).max()
        return cls(np.zeros(len(flows.count), np.int64), np.empty((2, widest), np.int64))


class _Starts(NamedTuple):
    """Some individuals: the entry, generation and record of each."""

    entry: IntArray
    born: IntArray
    record: IntArray

    @classmethod
    def of(cls, flows: Flows, entry: IntArray, born: IntArray) -> "_Starts":
        entry, born = np.array(entry, np.int64), np.array(born, np.int64)
        return cls(entry, born, record=np.searchsorted(flows.generation, born))


class _Membership(NamedTuple):
    #: The flows whose children are members, in order of source, and where each entry's start.
    outgoing: IntArray
    first_outgoing: IntArray
    #: By flow, whether its children's children are followed.
    breeds: BoolArray


def random_counter(rng: np.random.Generator) -> np.uint64:
    """A start for a kernel's random numbers."""
    return rng.integers(2**64, dtype=np.uint64)


def families(
    flows: Flows,
    entry: IntArray,
    born: IntArray,
    generations: int,
    rng: np.random.Generator,
    *,
    joins: BoolArray,
    breeds: BoolArray,
) -> IntArray:
    """Rows with the lifetime and the size of the family of one member of each entry.

    Each is followed for up to some `generations`, from the one in which it was `born`. By flow,
    `joins` tells whose children count as members, and `breeds` whose are followed.
    """
    used = np.flatnonzero(joins)
    membership = _Membership(
        outgoing=used[np.argsort(flows.source[used], kind="stable")],
        first_outgoing=flows.first_of_entry(flows.source[used]),
        breeds=breeds,
    )
    starts, results = _Starts.of(flows, entry, born), np.ones((2, len(entry)), np.int64)
    _grow(
        random_counter(rng), flows, Sibships.of(flows), membership, _Sparse.over(flows), starts,
        generations, results,
    )  # fmt: skip
    return results


@kernel
def _grow(
    counter: uint64,
    flows: Flows,
    sibships: Sibships | None,
    membership: _Membership,
    members: _Sparse,
    starts: _Starts,
    generations: int,
    results: IntArray,
) -> None:
    for family in range(len(starts.entry)):
        founded, record, side = starts.born[family], starts.record[family], 0
        present = _add(members, side, 0, starts.entry[family], 1)
        for generation in range(founded + 1, min(founded + generations, flows.generation[-1] + 1)):
            if not present:
                break
            if generation <= flows.generation[record]:
                entry = members.lists[side, 0]
                counter, born = _in_interval(counter, flows, sibships, entry, members.number[entry])
                members.number[entry], present = born, min(born, 1)
            else:
                counter, present, born = _breed(
                    counter, flows, sibships, membership, members, side, present
                )
                record, side = record + 1, 1 - side
            if born:
                results[0, family] += 1
                results[1, family] += born
        for listed in range(present):
            members.number[members.lists[side, listed]] = 0


@inline
def _in_interval(
    counter: uint64, flows: Flows, sibships: Sibships | None, entry: int, members: int
) -> tuple[uint64, int]:
    """The children of some members within a monomorphic interval, whose size is constant."""
    size = flows.count[entry]
    if sibships is not None and members < size:
        born = sibships.born[entry - 1]  # the record before is of the same type and size
        counter, _, children = split(sibships.rules, counter, size, members, born, size)
        return counter, children
    return binomial(counter, size, members / size)


@inline
def _breed(
    counter: uint64,
    flows: Flows,
    sibships: Sibships | None,
    membership: _Membership,
    members: _Sparse,
    side: int,
    present: int,
) -> tuple[uint64, int, int]:
    """Replace the members with their children. Returns the entries listed, and the number born."""
    next_present = born = 0
    for listed in range(present):
        entry = members.lists[side, listed]
        parents, members.number[entry] = members.number[entry], 0
        if sibships is not None:
            no_flow = signed(-1)
            counter, _ = draw_descendants(
                sibships, counter, entry, flows.count[entry], parents, no_flow
            )
        for index in range(membership.first_outgoing[entry], membership.first_outgoing[entry + 1]):
            flow = membership.outgoing[index]
            if sibships is None:
                fraction = parents / flows.count[entry]
                counter, children = binomial(counter, flows.children[flow], fraction)
            else:
                children = sibships.by_flow[flow]
            born += children
            if membership.breeds[flow]:
                next_present = _add(members, 1 - side, next_present, flows.target[flow], children)
    return counter, next_present, born


@inline
def _add(sparse: _Sparse, side: int, listed: int, entry: int, number: int) -> int:
    """Add to an entry's number, and return the length of the list on that side."""
    if number and not sparse.number[entry]:
        sparse.lists[side, listed] = entry
        listed += 1
    sparse.number[entry] += number
    return listed


def unbroken_ancestors(
    flows: Flows,
    entry: IntArray,
    born: IntArray,
    most: int,
    rng: np.random.Generator,
    *,
    among: BoolArray,
) -> IntArray:
    """For one member of each entry, its ancestors in a row that are `among` some entries."""
    starts, depths = _Starts.of(flows, entry, born), np.zeros(len(entry), np.int64)
    first_incoming = flows.first_of_entry(flows.target)
    any_flows = flows._replace(rules=None)  # one child's parent is uniform under all rules
    lineages = np.argsort(-starts.record, kind="stable")
    _climb(random_counter(rng), any_flows, first_incoming, among, starts, lineages, most, depths)
    return depths


@kernel
def _climb(
    counter: uint64,
    flows: Flows,
    first_incoming: IntArray,
    among: BoolArray,
    starts: _Starts,
    lineages: IntArray,
    most: int,
    depths: IntArray,
) -> None:
    """All lineages pass through a record together, while it is in the processor's cache.

    `lineages` lists them from the latest born, and its head is reused for those that are under way.
    """
    started = under_way = 0
    for record in range(len(flows.generation) - 1, -1, -1):
        while started < len(lineages) and starts.record[lineages[started]] == record:
            lineages[under_way] = lineages[started]
            started, under_way = started + 1, under_way + 1
        oldest = flows.generation[record - 1] + 1 if record else 0
        going_on = 0
        for lineage in lineages[:under_way]:
            depths[lineage] = min(starts.born[lineage] - oldest, most)
            if not record or depths[lineage] == most:
                continue
            entry = starts.entry[lineage]
            counter, member, _ = below(counter, flows.count[entry])
            flow, position = first_incoming[entry + 1] - 1, flows.start[entry] + signed(member)
            while flows.first_child[flow] > position:
                flow -= 1
            if among[flows.source[flow]]:
                starts.entry[lineage], lineages[going_on] = flows.source[flow], lineage
                going_on += 1
        under_way = going_on


def pair_meetings(
    flows: Flows,
    lineages: int,
    generations: IntArray,
    depths: IntArray,
    reach: int,
    rng: np.random.Generator,
) -> FloatArray:
    """Follow so many random lineages back from each generation, for that one's depth.

    Column k has the pairs that are apart k generations back, and the coalescences one generation
    further, as fractions of the first pairs. Lineages that have coalesced count as one, so few
    should. `reach` is the number of columns.
    """
    starts = _Starts.of(flows, np.zeros(len(generations), np.int64), generations)
    sums, first_incoming = np.zeros((2, reach)), flows.first_of_entry(flows.target)
    _coalesce(
        random_counter(rng), flows, Sibships.of(flows), first_incoming, _Sparse.over(flows),
        lineages, starts, np.array(depths, np.int64), sums,
    )  # fmt: skip
    return sums


@kernel
def _coalesce(
    counter: uint64,
    flows: Flows,
    sibships: Sibships | None,
    first_incoming: IntArray,
    sparse: _Sparse,
    sample_size: int,
    starts: _Starts,
    depths: IntArray,
    sums: FloatArray,
) -> None:
    """Lineages are distinct individuals, so they are divided among flows without replacement."""
    for start in range(len(depths)):
        born, record, side, present = starts.born[start], starts.record[start], 0, 0
        last = flows.first_entry[record + 1] - 1
        others = flows.start[last] + flows.count[last]
        lineages = unplaced = min(sample_size, others)
        for entry in range(flows.first_entry[record], last + 1):
            counter, drawn = hypergeometric(counter, unplaced, flows.count[entry], others)
            present = _add(sparse, side, present, entry, drawn)
            unplaced, others = unplaced - drawn, others - flows.count[entry]
        first_pairs = lineages * (lineages - 1.0) / 2
        for back in range(depths[start]):
            if lineages < 2:
                break
            in_interval = born - back - 1 > flows.generation[record - 1]
            if not in_interval:
                counter, present = _to_sources(
                    counter, flows, first_incoming, sparse, side, present
                )
                record, side = record - 1, 1 - side
            sums[0, back] += lineages * (lineages - 1.0) / 2 / first_pairs
            for listed in range(present):
                entry = sparse.lists[side, listed]
                children, parents = sparse.number[entry], flows.count[entry]
                if sibships is None:
                    counter, merged = _mergers(counter, children, parents)
                else:
                    all_born = sibships.born[entry - 1 if in_interval else entry]
                    counter, distinct = count_parents(
                        sibships.rules, counter, parents, all_born, children
                    )
                    merged = children - distinct
                sparse.number[entry], lineages = children - merged, lineages - merged
                sums[1, back] += merged / first_pairs
        for listed in range(present):
            sparse.number[sparse.lists[side, listed]] = 0


@inline
def _to_sources(
    counter: uint64,
    flows: Flows,
    first_incoming: IntArray,
    sparse: _Sparse,
    side: int,
    present: int,
) -> tuple[uint64, int]:
    """Move the lineages to their parents' entries, and return how many are listed."""
    next_present = 0
    for listed in range(present):
        entry = sparse.lists[side, listed]
        unplaced, others, sparse.number[entry] = sparse.number[entry], flows.count[entry], 0
        for flow in range(first_incoming[entry], first_incoming[entry + 1]):
            counter, drawn = hypergeometric(counter, unplaced, flows.children[flow], others)
            next_present = _add(sparse, 1 - side, next_present, flows.source[flow], drawn)
            unplaced, others = unplaced - drawn, others - flows.children[flow]
            if not unplaced:
                break
    return counter, next_present


@inline
def _mergers(counter: uint64, lineages: int, parents: int) -> tuple[uint64, int]:
    """How many lineages pick a parent that an earlier one has, by thinning a geometric wait."""
    highest, lineage, merged = min((lineages - 1) / parents, 1.0), 0.0, 0
    while lineages > 1:
        counter, wait = exponential(counter)
        lineage += 1.0 + np.floor(wait / -math.log1p(-highest))
        if lineage >= lineages:
            break
        counter, fraction = uniform(counter)
        if fraction * highest * parents < lineage - merged:
            merged += 1
    return counter, merged
