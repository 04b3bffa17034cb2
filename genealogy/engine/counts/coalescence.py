"""Lineages drawn backward through flows in bulk, as `families` draws descendants forward.

They are numbers for statistics, and no part of a recorded forest.

Here an *entry* is the count of one genotype or Hamming class in one deme; a *record* lists a
generation's entries; and a *flow* is the children in one entry whose parents are in one entry of
the generation before.
"""

import math

import numpy as np
from numpy import uint64

from genealogy._arrays import BoolArray, FloatArray, IntArray, signed
from genealogy._jit import inline, kernel
from genealogy.engine.counts.families import Sparse, Starts, add_to_entry, random_counter
from genealogy.engine.counts.flows import Flows
from genealogy.engine.counts.sibships import Sibships
from genealogy.genetics.binomial import hypergeometric
from genealogy.genetics.random import below, exponential, uniform
from genealogy.genetics.reproduction.steps import count_parents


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
    starts, depths = Starts.of(flows, entry, born), np.zeros(len(entry), np.int64)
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
    starts: Starts,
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
            counter, source = _source_of_one(counter, flows, first_incoming, starts.entry[lineage])
            if among[source]:
                starts.entry[lineage], lineages[going_on] = source, lineage
                going_on += 1
        under_way = going_on


@inline
def _source_of_one(
    counter: uint64, flows: Flows, first_incoming: IntArray, entry: int
) -> tuple[uint64, int]:
    """The entry of the parent of one random member of an entry."""
    counter, member, _ = below(counter, flows.count[entry])
    flow, position = first_incoming[entry + 1] - 1, flows.start[entry] + signed(member)
    while flows.first_child[flow] > position:
        flow -= 1
    return counter, flows.source[flow]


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
    order = np.argsort(generations, kind="stable")  # so that their records are still in the cache
    starts = Starts.of(flows, np.zeros(len(generations), np.int64), generations[order])
    sums, first_incoming = np.zeros((2, reach)), flows.first_of_entry(flows.target)
    _coalesce(
        random_counter(rng), flows, Sibships.of(flows), first_incoming, Sparse.over(flows),
        lineages, starts, np.array(depths[order], np.int64), sums,
    )  # fmt: skip
    return sums


@kernel
def _coalesce(
    counter: uint64,
    flows: Flows,
    sibships: Sibships | None,
    first_incoming: IntArray,
    sparse: Sparse,
    sample_size: int,
    starts: Starts,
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
            present = add_to_entry(sparse, side, present, entry, drawn)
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
    sparse: Sparse,
    side: int,
    present: int,
) -> tuple[uint64, int]:
    """Move the lineages to their parents' entries, and return how many are listed."""
    next_present = 0
    for listed in range(present):
        entry = sparse.lists[side, listed]
        unplaced, others, sparse.number[entry] = sparse.number[entry], flows.count[entry], 0
        if unplaced == 1:
            counter, source = _source_of_one(counter, flows, first_incoming, entry)
            next_present = add_to_entry(sparse, 1 - side, next_present, source, 1)
            continue
        for flow in range(first_incoming[entry], first_incoming[entry + 1]):
            counter, drawn = hypergeometric(counter, unplaced, flows.children[flow], others)
            next_present = add_to_entry(sparse, 1 - side, next_present, flows.source[flow], drawn)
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
