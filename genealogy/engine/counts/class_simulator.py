"""Count the Hamming classes of a level valley, with the quickest kernel for the life cycle.

- `classes` runs the paper's life cycle.
- `weighted_classes` runs the others in which children draw their parents independently.
- `generations` runs the rest, and any in which mutants are rare enough to wait for.

Here a *Hamming class* is the genotypes with the same numbers of ones in two *regions* of sites,
those that lead toward the portal and those that lead away; a *block* is the generations that one
call of a kernel simulates; an *entry* is the count of one genotype or Hamming class in one deme; a
*flow* is the children in one entry whose parents are in one entry of the generation before; a
*segment* is the population sizes of some generations, with the rule for stopping; and a *swap* is a
1 and a 0 that both flip, so that a mutant keeps its class.
"""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import gammaln

from genealogy._arrays import Array, BoolArray, FloatArray, IntArray
from genealogy.engine.counts import classes, generations, simulator, weighted_classes
from genealogy.engine.counts.blocks import Block, State
from genealogy.engine.counts.buffer import CountBuffer, Segment, Stop
from genealogy.engine.counts.class_flows import draw_class_flows, with_swaps
from genealogy.engine.counts.class_mutation import ClassMutation
from genealogy.engine.counts.flows import FlowList
from genealogy.engine.counts.regions import Region
from genealogy.engine.counts.selection import DemeState
from genealogy.engine.counts.simulator import Observer, Rng, Simulator
from genealogy.engine.counts.transition_table import TransitionTable
from genealogy.landscapes.genotypes import counted
from genealogy.model import Model

#: The most numbers in a table of classes by demes, or of demes by demes, that a kernel fills in
#: each generation. Beyond it, migrants are followed instead.
_LARGEST_TABLE = 1 << 20
#: They are also followed where a deme's parents come from under this fraction of the other demes,
#: since the flows of such a table take every pair of demes. Timings are about equal there.
_FEW_SOURCES = 1 / 64


class ClassSimulator(Simulator):
    """A type is a class."""

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        table = model.landscape.classes
        toward, away = (Region.of(sites, model.mutation.rate) for sites in region_sizes(model))
        self.classes = classes.Classes.of(toward, away, table.fitness, table.role)
        self._start = np.array([model.landscape.reference_class])
        self._portal_class = toward.sites
        self._portal = model.landscape.pack(model.landscape.named_portals())[0]
        self._identity = np.arange(len(table), dtype=np.int32)
        self._no_words = np.empty((len(table), 0), np.uint64)

    def block(self, state: State, segment: Segment, observer: Observer, *, kept: bool) -> Block:
        weighted, entries = self._is_weighted(segment), simulator.BLOCK_ENTRIES
        if weighted:  # an entry may have a flow from every deme
            entries = min(entries, _LARGEST_TABLE // self._life_cycle.deme_count)
        if not self._life_cycle.standard:
            entries = max(entries, 8 * len(state.counts))
        entries = max(entries, 4 * len(self._identity))
        return self._until_it_fits(
            lambda room: self._block(state, segment, room, weighted, kept), state, entries
        )

    def _is_weighted(self, segment: Segment) -> bool:
        """Whether `weighted_classes` runs a segment."""
        if self._life_cycle.standard or not self._life_cycle.reproduction.children_draw_parents:
            return False
        # A cycle is given whole. Other sizes end with the run, whose length must change nothing.
        size = (segment.sizes if segment.first == 0 else segment.sizes[:1]).max(initial=0)
        demes = self._life_cycle.deme_count
        if demes == 1:
            return bool(size * self.model.mutation.per_birth >= 1)
        migration = self._demes.migration
        migrants = size / demes * migration.rate.mean()
        neighbors = len(migration.source) / demes if len(migration.first) else demes - 1
        if max(min(migrants, neighbors), 1) < _FEW_SOURCES * demes:
            return False
        return demes * max(demes, len(self._identity)) <= _LARGEST_TABLE

    def _block(
        self, state: State, segment: Segment, entries: int, weighted: bool, kept: bool
    ) -> Block:
        buffer, flows, groups = self._storage(entries, kept=kept)
        cursor = state.write(buffer, state.types, self._life_cycle)
        standard = self._life_cycle.standard
        if standard:
            stop = classes.evolve(self.classes, self._table, buffer, cursor, segment)
        elif weighted:
            stop = weighted_classes.evolve(
                self._rules, self.classes, self._table, self._demes, self._frequencies, groups,
                buffer, cursor, segment,
            )  # fmt: skip
        else:
            stop = generations.evolve(
                self._rules, self._structure, self._mutation, groups, flows, buffer, cursor, segment
            )
        buffer = buffer.trimmed(cursor["records"])
        draws_for_an_entry = 1 if standard else 3
        return Block(
            buffer=buffer,
            genotype_class=self._identity,
            words=self._no_words,
            end=State.after(buffer, cursor, self._identity),
            stop=Stop(stop),
            work=draws_for_an_entry * len(buffer.type) + 2 * len(buffer.generation),
            flows=None if standard or weighted else flows,
            groups=None if standard else groups,
        )

    def _draw_flows(
        self, buffer: CountBuffer, groups: Any, key: np.uint64, *, swaps: bool
    ) -> FlowList:
        if groups is None:
            return draw_class_flows(key, self.classes, buffer, swaps=swaps)
        scratch = np.empty((4, max(self._frequencies.selected.shape)))
        listed = FlowList.drawn(
            lambda flows: weighted_classes.draw_flows(
                key, self.classes, self._demes, self._frequencies, groups, buffer, scratch, flows
            ),
            capacity=8 * len(buffer.type),
        )
        return self._with_swaps(buffer, listed, key) if swaps else listed

    def _with_swaps(self, buffer: CountBuffer, listed: FlowList, key: np.uint64) -> FlowList:
        return with_swaps(key, self.classes, buffer, listed)

    def _as_types(self, words: Array, counts: IntArray) -> tuple[Array, IntArray]:
        genotype_class, counts = counted(self._landscape.class_of(words)[:, None], counts)
        return genotype_class.ravel(), counts

    def commonest(self, genotype_class: Array, words: Array, counts: IntArray, rng: Rng) -> Array:
        """A random genotype of the class whose genotypes are commonest.

        If each site mutates in every generation, a class is spread evenly over its genotypes.
        Otherwise it is taken to be one genotype.
        """
        if (genotype_class == self._portal_class).all():
            return self._portal
        present, entry = np.unique(genotype_class, return_inverse=True)
        log_count = np.log(np.bincount(entry, counts))
        sites = self.classes.toward.sites, self.classes.away.sites
        ones = self.classes.ones_toward[present], self.classes.ones_away[present]
        if self.model.mean_size * self.model.mutation.rate >= 1:
            log_count -= log_binomial(sites[0], ones[0]) + log_binomial(sites[1], ones[1])
        best = log_count.argmax()
        regions = [np.arange(sites[0]) < ones[0][best], np.arange(sites[1]) < ones[1][best]]
        if any(region.any() and not region.all() for region in regions):
            regions = list(map(rng().permutation, regions))
        return self._landscape.pack(np.concatenate(regions).astype(np.uint8)[None])[0]

    def swap_probability(self, genotype_classes: Array) -> FloatArray:
        """The probability that a child in its parent's class is a mutant all the same."""
        toward = self.classes.toward.swaps[self.classes.ones_toward[genotype_classes]]
        away = self.classes.away.swaps[self.classes.ones_away[genotype_classes]]
        return toward + (1 - toward) * away

    def mutates_within(self, genotype_classes: Array) -> BoolArray:
        return self.swap_probability(genotype_classes) > 0

    @cached_property
    def _table(self) -> TransitionTable:
        """Fitness is in the table for the paper's life cycle, and else in the parents' weights."""
        fitness = self.classes.fitness if self._life_cycle.standard else self._frequencies.ones
        return TransitionTable.of(self.classes.toward, self.classes.away, fitness)

    @cached_property
    def _demes(self) -> DemeState:
        return DemeState.of(self._life_cycle)

    @cached_property
    def _frequencies(self) -> weighted_classes.Frequencies:
        return weighted_classes.Frequencies.empty(self._life_cycle.deme_count, len(self._identity))

    @cached_property
    def _structure(self) -> generations.Structure | None:
        return generations.Structure.of(self._life_cycle)

    @cached_property
    def _mutation(self) -> ClassMutation:
        own = self.classes
        return ClassMutation.of(own.toward, own.away, own.fitness, own.role)


def log_binomial(sites: int, chosen: Array) -> FloatArray:
    """The log of the binomial coefficient."""
    return gammaln(sites + 1) - gammaln(chosen + 1) - gammaln(sites - chosen + 1)


def region_sizes(model: Model) -> tuple[int, int]:
    """The numbers of sites toward the portal and away from it."""
    valley = model.state_space.hamming
    assert valley is not None
    return valley.width, valley.length - valley.width
