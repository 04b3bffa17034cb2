"""Count the genotypes of any landscape.

`generations` follows those that are present, and the landscape is asked about each new one. Under
recombination its work follows the pairs of genotypes that mate. So on a few binary loci, each block
is run by `hypercube` instead if that is quicker for the population that it starts from.

Here a *block* is the generations that one call of a kernel simulates; an *entry* is the count of
one genotype or Hamming class in one deme; a *flow* is the children in one entry whose parents are
in one entry of the generation before; and a *segment* is the population sizes of some generations,
with the rule for stopping.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np

from genealogy._arrays import Array, IntArray
from genealogy._jit.calling import Caller
from genealogy.engine.counts import generations, hypercube, simulator
from genealogy.engine.counts.blocks import Block, State
from genealogy.engine.counts.buffer import CountBuffer, Segment, Stop
from genealogy.engine.counts.flows import FlowList
from genealogy.engine.counts.genotype_mutation import GenotypePool, Hits
from genealogy.engine.counts.selection import DemeState
from genealogy.engine.counts.simulator import ENTRY_BYTES, Observer, Simulator
from genealogy.landscapes.genotypes import keys_of
from genealogy.model import Model

# Costs are in random draws. They are rounded timings.
#: Returning to Python for new genotypes.
_CALL_COST = 600
#: The children of one pair of genotypes, and one term of the sum over patterns of crossovers.
PAIR_COST, _TERM_COST = 6, 1 / 20
#: However few the genotypes are at first, there are soon about so many pairs.
_FEWEST_PAIRS = 16
#: The limits of `hypercube`: its loci, and the marginal frequencies of all demes.
_MOST_LOCI, _MOST_MARGINALS = 12, 1 << 24
#: The most flows that one of its blocks may have, if it has several generations.
_MOST_FLOWS = 1 << 22


class GenotypeSimulator(Simulator):
    """A type is a row of the block's genotypes. A generation has about so many `genotypes`."""

    def __init__(self, model: Model, genotypes: float, first_mutants: float) -> None:
        super().__init__(model)
        self._hits = Hits.of(model.mutation.changes, model.landscape.bits)
        self._genotypes, self._first_mutants = genotypes, int(first_mutants)
        self._start = model.landscape.pack(model.landscape.reference[None])
        self._hypercube_cost = hypercube_cost(model)

    @property
    def nbytes(self) -> float:
        return 8 * ENTRY_BYTES * self._genotypes

    def block(self, state: State, segment: Segment, observer: Observer, *, kept: bool) -> Block:
        if self._hypercube_is_quicker(state):
            return self._of_all(state, segment, kept)
        entries = simulator.BLOCK_ENTRIES // math.isqrt(state.types.shape[1])
        entries = max(entries, 8 * len(state.counts), 2 * self._first_mutants)
        return self._until_it_fits(
            lambda room: self._of_present(state, segment, observer, room, kept), state, entries
        )

    def _of_present(
        self, state: State, segment: Segment, observer: Observer, entries: int, kept: bool
    ) -> Block:
        present, types = state.types, np.arange(len(state.counts))
        if self._life_cycle.demes is not None:  # a genotype may be in several
            _, first, types = np.unique(keys_of(present), return_index=True, return_inverse=True)
            present = present[first]
        capacity = entries // 2
        pool = GenotypePool.of(self._hits, present, capacity)
        structure = generations.Structure.of(self._life_cycle, capacity)
        buffer, flows, groups = self._storage(entries, kept=kept)
        cursor = state.write(buffer, types, self._life_cycle)
        cursor["pooled"] = len(present)
        words, genotype_class = pool.index.genotypes, np.empty(capacity, np.int32)

        evolve, stop, calls, known = Caller(generations.evolve), Stop.NEW_GENOTYPE.value, 0, 0
        while stop == Stop.NEW_GENOTYPE:
            pooled = int(cursor["pooled"])
            new = slice(known, pooled)
            genotype_class[new] = found = self._landscape.class_of(words[new])
            _, table, _ = self._landscape.for_kernels()  # which may have grown
            pool.fitness[new], pool.role[new] = table.fitness.take(found), table.role.take(found)
            cursor["known"] = known = pooled
            calls += 1
            observer(0)
            stop = evolve(self._rules, structure, pool, groups, flows, buffer, cursor, segment)

        buffer = buffer.trimmed(cursor["records"])
        draws_for_a_flow = 3 if self._life_cycle.recombination is None else 10
        return Block(
            buffer=buffer,
            genotype_class=genotype_class[:known],
            words=words[:known],
            end=State.after(buffer, cursor, words),
            stop=Stop(stop),
            work=calls * _CALL_COST
            + draws_for_a_flow * int(flows.first[cursor["records"]])
            + 10 * known,
            flows=flows,
            groups=None if structure is None else groups,
        )

    def _hypercube_is_quicker(self, state: State) -> bool:
        if self._hypercube_cost == math.inf:
            return False
        mutants, demes = (
            state.counts.sum() * self.model.mutation.per_birth,
            self._life_cycle.deme_count,
        )
        if mutants < 1 and demes == 1:  # only `generations` skips monomorphic intervals
            return False
        pairs = max(_mating_pairs(state.counts) / demes, _FEWEST_PAIRS * demes)
        return self._hypercube_cost < PAIR_COST * pairs

    def _of_all(self, state: State, segment: Segment, kept: bool) -> Block:
        words, genotype_class = self._all_genotypes
        widest = len(words) * self._life_cycle.deme_count
        last = min(segment.last, state.generation + max(_MOST_FLOWS // widest**2, 1))
        buffer, _, groups = self._storage(max(simulator.BLOCK_ENTRIES, 2 * widest), kept=kept)
        cursor = state.write(buffer, state.types[:, 0], self._life_cycle)
        stop = hypercube.evolve(
            self._rules,
            self._cube,
            self._demes,
            groups,
            buffer,
            cursor,
            segment._replace(last=last),
        )
        buffer = buffer.trimmed(cursor["records"])
        return Block(
            buffer=buffer,
            genotype_class=genotype_class,
            words=words,
            end=State.after(buffer, cursor, words),
            stop=Stop(stop),
            work=int(len(buffer.generation) * self._hypercube_cost),
            groups=groups,
        )

    def _draw_flows(
        self, buffer: CountBuffer, groups: Any, key: np.uint64, *, swaps: bool
    ) -> FlowList:
        scratch = np.empty((4, max(self._cube.children.shape)))
        return FlowList.drawn(
            lambda flows: hypercube.draw_flows(
                key, self._cube, self._demes, groups, buffer, scratch, flows
            ),
            capacity=16 * len(buffer.type),
        )

    @cached_property
    def _all_genotypes(self) -> tuple[Array, Array]:
        """Packed, and the class of each."""
        words = np.arange(2**self._landscape.length, dtype=np.uint64)[:, None]
        return words, self._landscape.class_of(words)

    @cached_property
    def _cube(self) -> hypercube.Hypercube:
        genotype_class = self._all_genotypes[1]
        classes = self._landscape.classes.take(genotype_class)
        return hypercube.Hypercube.of(self.model, classes.fitness, classes.role)

    @cached_property
    def _demes(self) -> DemeState:
        return DemeState.of(self._life_cycle)


def hypercube_cost(model: Model) -> float:
    """That of a generation by `hypercube`, or infinity if it cannot run the model."""
    length, demes = model.landscape.length, model.life_cycle.deme_count
    if model.life_cycle.recombination is None or (model.landscape.allele_counts != 2).any():
        return math.inf
    if length > _MOST_LOCI or demes * max(3**length, demes) > _MOST_MARGINALS:
        return math.inf
    return demes * (2**length + _TERM_COST * 4**length / 2)


def _mating_pairs(counts: IntArray) -> float:
    """About how many ordered pairs of entries have a child: the sum of min(1, n n' / M)."""
    counts, size = np.sort(counts).astype(float), counts.sum()
    rarer = counts.searchsorted(size / counts)  # with these partners it expects less than one
    expected = counts * np.r_[0, np.cumsum(counts)][rarer] / size
    return float((expected + len(counts) - rarer).sum())
