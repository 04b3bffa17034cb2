"""Follow the lineages of some individuals backward through a run's flows, merging those that meet.

There are two ways to find a parent. One reads it from `sibships`, so that the lineage belongs to
the forest that every record of the run shows. The other *redraws* it, which is quicker and has the
same distribution given the counts. Only redrawn lineages can cross a monomorphic interval in one
step, by the discrete-time coalescent.

Here an *entry* is the count of one genotype or Hamming class in one deme; a *record* lists a
generation's entries; a *flow* is the children in one entry whose parents are in one entry of the
generation before; a *span* is the flows of some consecutive generations; a *position* is an
individual's place within its generation; a *node* is an individual that has been drawn; a
*monomorphic interval* is a stretch of generations with one genotype or class and no mutant;
`sibships` draws each child's parent as a fixed function of the seed; and a *patch* is a few hundred
parents whose children are drawn together.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy import uint64

from genealogy._arrays import Array, IntArray, signed
from genealogy._jit import inline, kernel
from genealogy.engine.counts.flows import MUTANT, Flows, last_at_most
from genealogy.engine.counts.history import History
from genealogy.engine.counts.nodes import PINNED, Nodes, NodeStore, write_node
from genealogy.engine.counts.sibships import Patch, Sibships, find_patch, parent_of, sample_parents
from genealogy.genetics.random import branch, exponential, nth_below, uniform

#: The kernel returns after so many steps of one lineage, so that it can be interrupted.
_STEPS_AT_ONCE = 1 << 20
#: Labels of a generation's random streams, beside those of its flows.
_REDRAWN, _COALESCENT = -1, -2


class _Lineages(NamedTuple):
    #: The oldest node of each.
    node: IntArray
    #: A hash table of the parents in one generation: a node or -1, by its position.
    slots: IntArray
    #: Scratch: redrawn parents, counted within their entries.
    redrawn: IntArray


class Ancestry(NodeStore):
    """The lineages of some individuals of one generation, who are the first nodes."""

    def __init__(self, history: History, generation: int, positions: IntArray) -> None:
        genotype_class, words, count = history.population(generation)
        super().__init__(words.shape[1])
        self._history, self._tips = history, len(positions)
        #: The generation that the lineages have reached.
        self.generation = generation
        self._make_room(4 * self._tips + 1024)
        self._progress["nodes"] = self._progress["living"] = self._tips
        entry, tips = np.searchsorted(np.cumsum(count), positions, side="right"), self.nodes
        tips.born[:], tips.position[:], tips.parent[:] = generation, positions, -1
        tips.genotype_class[:], tips.words[:] = genotype_class[entry], words[entry]
        tips.marks[:] = PINNED
        self._lineages = _Lineages(
            node=np.arange(self._tips),
            slots=np.empty(2 * self._tips, np.int64),
            redrawn=np.empty(self._tips, np.int64),
        )

    def trace(self, generation: int, *, collapse: bool, redraw: bool) -> Nodes:
        """Follow the lineages back to a generation, and return all nodes."""
        for _ in self.spans_back_to(generation, keep=MUTANT if collapse else None, redraw=redraw):
            pass
        return self.nodes

    def spans_back_to(
        self, generation: int, *, keep: int | None, redraw: bool, swaps: bool = True
    ) -> Iterator[None]:
        """Follow the lineages, and pause after each span.

        An ancestor with one child is kept only if it has one of the marks `keep`, or that is None.
        Without `swaps`, mutants within a Hamming class pass for clones.
        """
        history, progress = self._history, self._progress
        uniform_parents = history.simulator.model.life_cycle.reproduction.uniform_parents

        def may_skip(genotype_classes: Array) -> Array | bool:
            has_coalescent = history.schedule.cyclic and uniform_parents
            if not redraw or not (has_coalescent or progress["living"] == 1):
                return False
            return ~history.simulator.mutates_within(genotype_classes) if swaps else True

        spans = history.spans(
            generation, self.generation, skipping=may_skip, backward=True, swaps=swaps
        )
        kept_marks, sizes = -1 if keep is None else keep | PINNED, history.schedule.cycle.sizes
        for flows in spans:
            sibships = Sibships.of(flows)
            progress["record"] = len(flows.generation) - 1
            history.tracing_work += int(progress["record"] * progress["living"])
            while progress["record"]:
                if (needed := progress["nodes"] + 3 * progress["living"]) > self._capacity:
                    self._make_room(2 * needed)
                _trace_back(
                    history.key, flows, sibships, sizes, self._store, self._lineages, progress,
                    kept_marks, redraw,
                )  # fmt: skip
                history.observer(0)
            self.generation = int(flows.generation[0])
            yield

    def _make_room(self, nodes: int) -> None:
        what = f"The genealogy of {self._tips:,} individuals"
        self._require_memory(nodes / 2, what, "use record='sample' with a smaller sample")
        self._grow(nodes)


@kernel
def _trace_back(
    key: uint64,
    flows: Flows,
    sibships: Sibships | None,
    cycle: IntArray,
    nodes: Nodes,
    lineages: _Lineages,
    progress: Any,
    kept_marks: int,
    redraw: bool,
) -> None:
    """Move the lineages back from `progress.record`, until record 0 or the end of the nodes.

    A node with none of the `kept_marks` makes way for its parent, unless those are -1.
    """
    steps, smallest = 0, cycle[0]
    for phase in range(len(cycle) if redraw else 0):
        smallest = min(smallest, cycle[phase])
    while progress.record and progress.nodes + 3 * progress.living <= len(nodes.born):
        if steps >= _STEPS_AT_ONCE:
            return
        record = progress.record
        if flows.generation[record] - flows.generation[record - 1] > 1:
            _coalesce_in_interval(key, flows, cycle, smallest, nodes, lineages.node, progress)
        _step_back(key, flows, sibships, nodes, lineages, progress, kept_marks, redraw)
        progress.record, steps = record - 1, steps + progress.living


@inline
def _step_back(
    key: uint64,
    flows: Flows,
    sibships: Sibships | None,
    nodes: Nodes,
    lineages: _Lineages,
    progress: Any,
    kept_marks: int,
    redraw: bool,
) -> None:
    """Move each lineage to its parent in the record before."""
    record, slots, table_size = progress.record, lineages.slots, 2 * progress.living
    born = flows.generation[record - 1]
    first_flow, end_flow = flows.first_flow[record], flows.first_flow[record + 1]
    stream, zero = branch(branch(key, ~born), _REDRAWN), signed(0)
    if sibships is not None and redraw:
        _redraw_jointly(stream, flows, sibships, nodes, lineages, progress)
    for slot in range(table_size):
        slots[slot] = -1
    patch, flow, distinct = Patch(zero, zero, zero, zero, stream), first_flow, 0
    for lineage in range(progress.living):
        node = lineages.node[lineage]
        child = nodes.position[node]
        if redraw:
            flow = last_at_most(flows.first_child, first_flow, end_flow, child)
            source = flows.source[flow]
            position = flows.start[source] + nth_below(stream, lineage, flows.count[source])
            if sibships is not None:
                sibships.by_entry[source] -= 1
                position = flows.start[source] + lineages.redrawn[sibships.by_entry[source]]
        else:
            if not patch.first_child <= child < patch.first_child + patch.children:
                flow = last_at_most(flows.first_child, first_flow, end_flow, child)
                patch = find_patch(key, flows, sibships, record, flow, child, True)
            position = parent_of(sibships, patch, child)
        nodes.marks[node] |= flows.marks[flow]

        slot = nth_below(uint64(position), 0, table_size)
        while slots[slot] >= 0 and nodes.position[slots[slot]] != position:
            slot = slot + 1 if slot + 1 < table_size else 0
        if slots[slot] >= 0:  # it coalesces with an earlier lineage
            nodes.parent[node] = slots[slot]
            nodes.marks[slots[slot]] |= PINNED
            continue
        parent = node
        if kept_marks < 0 or nodes.marks[node] & kept_marks:
            parent = nodes.parent[node] = progress.nodes
            progress.nodes += 1
        write_node(nodes, parent, flows, flows.source[flow], born, position)
        slots[slot] = lineages.node[distinct] = parent
        distinct += 1
    progress.living = distinct


@inline
def _redraw_jointly(
    counter: uint64,
    flows: Flows,
    sibships: Sibships,
    nodes: Nodes,
    lineages: _Lineages,
    progress: Any,
) -> None:
    """Draw the parents of all lineages, entry by entry. `by_entry` gets where each one's end."""
    record, filled = progress.record, 0
    first_flow, end_flow = flows.first_flow[record], flows.first_flow[record + 1]
    for lineage in range(progress.living):
        child = nodes.position[lineages.node[lineage]]
        flow = last_at_most(flows.first_child, first_flow, end_flow, child)
        sibships.by_entry[flows.source[flow]] += 1
    for entry in range(flows.first_entry[record - 1], flows.first_entry[record]):
        if sibships.by_entry[entry]:
            chosen = lineages.redrawn[filled : filled + sibships.by_entry[entry]]
            parents, born = flows.count[entry], sibships.born[entry]
            counter = sample_parents(sibships, counter, parents, born, chosen)
            filled = sibships.by_entry[entry] = filled + len(chosen)


@inline
def _coalesce_in_interval(
    key: uint64,
    flows: Flows,
    cycle: IntArray,
    smallest: int,
    nodes: Nodes,
    lineages: IntArray,
    progress: Any,
) -> None:
    """All but the last step back through a monomorphic interval, whose sizes follow a `cycle`.

    In each generation the lineages pick parents in turn, and lineage i picks one of the i before
    it with probability i / M. Turns are skipped at the highest such probability, and thinned.
    """
    record, turn = progress.record, 0
    entry, generation = flows.first_entry[record], flows.generation[record]
    earliest = flows.generation[record - 1] + 1
    counter = branch(branch(key, ~generation), _COALESCENT)
    while progress.living > 1:
        counter, wait = exponential(counter)
        highest = min((progress.living - 1) / smallest, 1.0)
        turns = turn + np.floor(wait / -np.log1p(-highest))
        if turns >= float(generation - earliest) * progress.living:
            return
        generation -= int(turns) // progress.living
        turn = int(turns) % progress.living
        counter, fraction = uniform(counter)
        other = int(fraction * highest * cycle[(generation - 1) % len(cycle)])
        if other >= turn:
            turn += 1
            continue
        if nodes.born[lineages[other]] != generation - 1:
            ancestor = progress.nodes
            write_node(nodes, ancestor, flows, entry, generation - 1, other)
            nodes.parent[lineages[other]], nodes.marks[ancestor] = ancestor, PINNED
            lineages[other], progress.nodes = ancestor, ancestor + 1
        nodes.parent[lineages[turn]] = lineages[other]
        progress.living -= 1
        lineages[turn] = lineages[progress.living]
