"""Draw the flows between Hamming classes, given the counts.

Under Wright-Fisher sampling, Bayes's rule gives each child of class j a parent of class i with a
probability in proportion to n(i) f(i) Q(i, j): count, fitness, and probability of that mutation.

A child may also be a mutant within its parent's class, if a one and a zero have *swapped*.

Here a *Hamming class* is the genotypes with the same numbers of ones in two *regions* of sites,
those that lead toward the portal and those that lead away; an *entry* is the count of one genotype
or Hamming class in one deme; a *record* lists a generation's entries; and a *flow* is the children
in one entry whose parents are in one entry of the generation before.
"""

import numpy as np
from numpy import uint64

from genealogy._arrays import Array, IntArray
from genealogy._jit import inline, kernel
from genealogy.engine.counts.buffer import CountBuffer
from genealogy.engine.counts.classes import Classes
from genealogy.engine.counts.flows import FlowList, add_flow
from genealogy.engine.counts.regions import move_probability
from genealogy.genetics.binomial import allot, binomial
from genealogy.genetics.random import branch

#: Room for so many flows into each entry, since all are drawn again if they do not fit.
_FLOWS_EACH = 16
#: An entry as a source of flows: its ones in each region, and n f. For the children of one entry,
#: `weight` is n f Q, and `weight_after` the sum of that over the sources that follow.
_SOURCE = np.dtype(
    [("toward", "i8"), ("away", "i8"), ("selected", "f8"), ("weight", "f8"), ("weight_after", "f8")]
)


def draw_class_flows(
    key: np.uint64, classes: Classes, buffer: CountBuffer, *, swaps: bool
) -> FlowList:
    """For entries in order of class. With `swaps`, those children are flows of their own."""
    sources = np.empty(len(classes.fitness), _SOURCE)
    return FlowList.drawn(
        lambda flows: _draw(key, classes, buffer, swaps, sources, flows),
        capacity=_FLOWS_EACH * len(buffer.type),
    )


@kernel
def _draw(
    key: uint64, classes: Classes, buffer: CountBuffer, swaps: bool, sources: Array, flows: FlowList
) -> int:
    """Returns the number of flows, or -1 if they do not fit."""
    reach, flow = classes.away.reach, 0
    for record in range(1, len(buffer.generation)):
        counter = branch(key, buffer.generation[record])
        first_parent, first_child = buffer.first[record - 1], buffer.first[record]
        parents = first_child - first_parent
        _list_sources(classes, buffer, first_parent, sources[:parents])
        begin = end = 0  # the sources whose ones away are within reach of the child's
        for target in range(first_child, buffer.first[record + 1]):
            child = buffer.type[target]
            toward, away = classes.ones_toward[child], classes.ones_away[child]
            while sources[begin].away < away - reach:
                begin += 1
            while end < parents and sources[end].away <= away + reach:
                end += 1
            if flow + end - begin + 2 > len(flows.source):
                return -1
            _weigh_sources(classes, sources[begin:end], toward, away)
            children, index = buffer.count[target], begin
            while children:
                source, entry = sources[uint64(index)], first_parent + index
                counter, drawn = allot(counter, children, source.weight, source.weight_after)
                children, index = children - drawn, index + 1
                if not drawn:
                    continue
                mutants = drawn
                if buffer.type[entry] == child:
                    probability = _swap_probability(classes, child) if swaps else 0.0
                    counter, mutants = binomial(counter, drawn, probability)
                flow = add_flow(flows, flow, entry, target, drawn - mutants, False)
                flow = add_flow(flows, flow, entry, target, mutants, True)
    return flow


@inline
def _list_sources(classes: Classes, buffer: CountBuffer, first: int, sources: Array) -> None:
    for index in range(len(sources)):
        source, parent = sources[index], buffer.type[first + index]
        source.toward, source.away = classes.ones_toward[parent], classes.ones_away[parent]
        source.selected = classes.fitness[parent] * buffer.count[first + index]


@inline
def _weigh_sources(classes: Classes, sources: Array, toward: int, away: int) -> None:
    """For children with so many ones in each region."""
    total = 0.0
    for index in range(len(sources) - 1, -1, -1):
        source, weight = sources[uint64(index)], 0.0
        if abs(source.toward - toward) <= classes.toward.reach:
            weight = source.selected * move_probability(classes.toward, source.toward, toward)
            weight *= move_probability(classes.away, source.away, away)
        source.weight, source.weight_after = weight, total
        total += weight


@inline
def _swap_probability(classes: Classes, child: int) -> float:
    """That of a swap in either region, for a child in its parent's class."""
    toward = classes.toward.swaps[classes.ones_toward[child]]
    return toward + (1.0 - toward) * classes.away.swaps[classes.ones_away[child]]


def with_swaps(key: np.uint64, classes: Classes, buffer: CountBuffer, listed: FlowList) -> FlowList:
    """These flows, with the mutants within a class split off."""
    first_flow = np.searchsorted(listed.target, buffer.first)
    return FlowList.drawn(
        lambda flows: _split_swaps(key, classes, buffer, first_flow, listed, flows),
        capacity=2 * len(listed.source),
    )


@kernel
def _split_swaps(
    key: uint64,
    classes: Classes,
    buffer: CountBuffer,
    first_flow: IntArray,
    listed: FlowList,
    flows: FlowList,
) -> int:
    flow = 0
    for record in range(1, len(buffer.generation)):
        counter = branch(key, buffer.generation[record])
        for row in range(first_flow[record], first_flow[record + 1]):
            source, target = listed.source[row], listed.target[row]
            mutants = children = listed.children[row]
            if not listed.mutant[row]:
                probability = _swap_probability(classes, buffer.type[target])
                counter, mutants = binomial(counter, children, probability)
            flow = add_flow(flows, flow, source, target, children - mutants, False)
            flow = add_flow(flows, flow, source, target, mutants, True)
    return flow
