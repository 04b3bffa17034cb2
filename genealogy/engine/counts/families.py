"""Families drawn forward through flows in bulk, as numbers and without naming anybody.

These are for statistics. Each has its exact distribution given the counts, under every life cycle,
but is drawn afresh, so it is not a part of the forest that `sibships` shows. Under recombination
they follow the first locus.

Here an *entry* is the count of one genotype or Hamming class in one deme; a *record* lists a
generation's entries; a *flow* is the children in one entry whose parents are in one entry of the
generation before; a *monomorphic interval* is a stretch of generations with one genotype or class
and no mutant; and `sibships` draws each child's parent as a fixed function of the seed.
"""

from typing import NamedTuple

import numpy as np
from numpy import uint64

from genealogy._arrays import BoolArray, IntArray, signed
from genealogy._jit import inline, kernel
from genealogy.engine.counts.flows import Flows
from genealogy.engine.counts.sibships import Sibships, draw_descendants
from genealogy.genetics.binomial import binomial
from genealogy.genetics.reproduction.steps import split


class Sparse(NamedTuple):
    """A number for each entry, with lists of those where it is not 0 in two generations."""

    number: IntArray
    lists: IntArray

    @classmethod
    def over(cls, flows: Flows) -> "Sparse":
        widest = np.diff(flows.first_entry).max()
        return cls(np.zeros(len(flows.count), np.int64), np.empty((2, widest), np.int64))


class Starts(NamedTuple):
    """Some individuals: the entry, generation and record of each."""

    entry: IntArray
    born: IntArray
    record: IntArray

    @classmethod
    def of(cls, flows: Flows, entry: IntArray, born: IntArray) -> "Starts":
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
    starts, results = Starts.of(flows, entry, born), np.ones((2, len(entry)), np.int64)
    _grow(
        random_counter(rng), flows, Sibships.of(flows), membership, Sparse.over(flows), starts,
        generations, results,
    )  # fmt: skip
    return results


@kernel
def _grow(
    counter: uint64,
    flows: Flows,
    sibships: Sibships | None,
    membership: _Membership,
    members: Sparse,
    starts: Starts,
    generations: int,
    results: IntArray,
) -> None:
    for family in range(len(starts.entry)):
        founded, record, side = starts.born[family], starts.record[family], 0
        present = add_to_entry(members, side, 0, starts.entry[family], 1)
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
    members: Sparse,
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
                next_present = add_to_entry(
                    members, 1 - side, next_present, flows.target[flow], children
                )
    return counter, next_present, born


@inline
def add_to_entry(sparse: Sparse, side: int, listed: int, entry: int, number: int) -> int:
    """Add to an entry's number, and return the length of the list on that side."""
    if number and not sparse.number[entry]:
        sparse.lists[side, listed] = entry
        listed += 1
    sparse.number[entry] += number
    return listed
