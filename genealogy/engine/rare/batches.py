"""Independent batches of regenerative cycles, on any number of threads.

This allocates the memory for the rare-event kernel in `regeneration`, and calls it. A *batch* is
one ordinary *reference run* with the importance-weighted cycles that start from its states, and
gives a *tally* of weighted sums for each starting state. A *path* holds the genotype counts of one
cycle's whole past.

A batch has a random stream of its own, so it can be run again alone. That is how a batch that
outgrows its buffers is finished, and how the genealogy of a crossing is drawn.
"""

from collections.abc import Generator, Iterable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from genealogy._arrays import Array, IntArray
from genealogy._interrupts import threads
from genealogy._memory import require_memory
from genealogy.engine.counts.blocks import Block, State
from genealogy.engine.counts.buffer import CURSOR, CountBuffer, Cursor, FlowBuffer, Segment, Stop
from genealogy.engine.counts.class_mutation import ClassMutation
from genealogy.engine.counts.generations import Structure
from genealogy.engine.counts.genotype_mutation import GenotypePool, Hits
from genealogy.engine.counts.regions import Region
from genealogy.engine.counts.run import CountsRun
from genealogy.engine.counts.simulators import is_lumped
from genealogy.engine.limits import Limits
from genealogy.engine.rare.finders import finder_forest
from genealogy.engine.rare.importance import Approximation
from genealogy.engine.rare.paths import STATUS, Path, Process, Status
from genealogy.engine.rare.regeneration import Schedule, run_batch
from genealogy.engine.rare.spaces import ClassSpace, GenotypeSpace, Space
from genealogy.engine.rare.splitting import BRANCH, TALLY, CycleSettings
from genealogy.forest import Forest, caveats
from genealogy.genetics.classes import PORTAL
from genealogy.genetics.random import first_counter, generator
from genealogy.genetics.reproduction.steps import GROUP
from genealogy.model import Model

#: The entries of a path's buffers. No result depends on the first, since a batch that lacks room
#: is run again. One that needs more than the second is given up.
_LEAST_ROOM, _MOST_ROOM = 1 << 14, 1 << 22
_ENTRY_BYTES = 150


class BatchPlan(NamedTuple):
    """All that a batch depends on, beside the model and the seed."""

    number: int
    starting_states: int
    schedule: Schedule
    settings: CycleSettings


class Batch(NamedTuple):
    plan: BatchPlan
    #: One for each starting state. It is empty if the batch was given up.
    tallies: Array
    status: Status


class _Buffers(NamedTuple):
    space: Space
    founders: CountBuffer
    path: Path
    cursor: Cursor


class BatchRunner:
    def __init__(self, model: Model, approximation: Approximation, until: str, seed: int) -> None:
        self._model, self._approximation = model, approximation
        self._until, self._seed, self._room = until, seed, _LEAST_ROOM
        #: Draws the packed genotypes and counts of a first population that is not a clone.
        self.draw_founders = model.landscape.founder_counts
        sizes = model.usual_sizes[:1] if model.constant_size else model.usual_sizes
        self._segment = Segment(
            sizes=sizes,
            births=np.r_[0, np.cumsum(sizes, dtype=float)],
            first=0,
            last=0,
            stop_at_portal=True,
            takeover=until == "takeover",
        )

    def run_all(self, plans: Iterable[BatchPlan], workers: int) -> Generator[Batch, None, None]:
        """The batches in order. If the generator is closed, the rest are broken off."""
        jobs = [(plan, np.zeros(1, STATUS)[0]) for plan in plans]
        with threads(workers) as pool:
            try:
                yield from pool.map(lambda job: self._run(*job)[0], jobs)
            finally:
                for _, status in jobs:
                    status["abandoned"] = 1
                pool.shutdown(cancel_futures=True)

    def genealogy(self, plan: BatchPlan, crossing: int) -> Forest:
        """Run a batch again up to one crossing, and draw individuals given that path's counts."""
        _, buffers = self._run(plan, np.zeros(1, STATUS)[0], wanted=crossing)
        block = self._block_of(buffers)
        limits = Limits.of(self._model, None, None, self._until)
        limits = replace(limits, generations=block.end.generation)
        seed = first_counter(self._seed, plan.number, f"finder {crossing}")
        forest = finder_forest(CountsRun.from_block(self._model, limits, block, seed))
        all_caveats = caveats.WAIT_SHORTENED, *forest.caveats
        return replace(forest, seed=None, replicate=None, caveats=all_caveats)

    def _run(self, plan: BatchPlan, status: Status, wanted: int = -1) -> tuple[Batch, _Buffers]:
        room, life_cycle = self._room, self._model.life_cycle
        while True:
            require_memory(room * _ENTRY_BYTES, "A weighted path", "use fewer workers")
            buffers, tallies = (
                self._buffers(plan.number, room),
                np.zeros(plan.starting_states, TALLY),
            )
            for name in "work", "reference_work", "biased_work", "unbiased_work", "crossings":
                status[name] = 0
            status["wanted"] = wanted
            process = Process(
                space=buffers.space,
                reproduction=life_cycle.reproduction.rules,
                multinomial=life_cycle.reproduction.multinomial,
                structure=Structure.of(life_cycle),
                segment=self._segment,
            )
            had_room = run_batch(
                process,
                self._approximation.importance,
                plan.schedule,
                plan.settings,
                buffers.founders,
                buffers.path,
                np.empty(room // 8, BRANCH),
                buffers.cursor,
                status,
                tallies,
            )
            if had_room:
                return Batch(plan, tallies, status), buffers
            if wanted < 0 and room >= _MOST_ROOM:
                status["work"] = plan.schedule.most_work + 1
                return Batch(plan, tallies[:0], status), buffers
            room *= 4
            self._room = min(room, _MOST_ROOM)

    def _buffers(self, number: int, room: int) -> _Buffers:
        landscape, size = self._model.landscape, int(self._segment.sizes[0])
        cursor = np.zeros(1, CURSOR)[0]
        cursor["counter"] = first_counter(self._seed, number, "cycles")
        if is_lumped(self._model):
            space: Space = self._class_space()
            types, counts = np.array([landscape.reference_class]), np.array([size])
        else:
            words, counts = self._founder_genotypes(number, size)
            types, room = np.arange(len(words)), max(room, 8 * len(words))
            space, cursor["pooled"] = self._genotype_space(words, room // 2), len(words)
        founders = CountBuffer.empty(len(types))
        founders.start(0, types, counts)
        path = Path(CountBuffer.empty(room), FlowBuffer.empty(room), np.empty(room, GROUP))
        path.counts.first[0] = 0
        return _Buffers(space, founders, path, cursor)

    def _founder_genotypes(self, number: int, size: int) -> tuple[Array, IntArray]:
        rng = generator(self._seed, number, "founders")
        return self.draw_founders(size, rng)

    def _class_space(self) -> ClassSpace:
        """Threads share all of it but the index of entries, which is scratch space."""
        shared = self._shared_class_space
        return shared._replace(types=shared.types._replace(entry=shared.types.entry.copy()))

    @cached_property
    def _shared_class_space(self) -> ClassSpace:
        """A jump over the whole width is allowed for, though no ordinary run would ever see one."""
        valley, rate = self._model.landscape.level_valley, self._model.mutation.rate
        assert valley is not None
        toward = Region.of(valley.width, rate, least_reach=valley.width)
        away = Region.of(valley.length - valley.width, rate)
        fitness = self._model.landscape.classes.fitness
        return ClassSpace(
            types=ClassMutation.of(toward, away, fitness, self._approximation.role),
            genotype_class=np.arange(len(fitness), dtype=np.int32),
            toward=toward,
            away=away,
        )

    def _genotype_space(self, words: Array, capacity: int) -> GenotypeSpace:
        landscape, changes = self._model.landscape, self._model.mutation.changes
        unchanged = np.eye(changes.shape[1]) * (1 - changes.sum(axis=2, keepdims=True))
        return GenotypeSpace(
            types=GenotypePool.of(Hits.of(changes, landscape.bits), words, capacity),
            genotype_class=np.empty(capacity, np.int32),
            rules=landscape.rules,
            class_fitness=landscape.classes.fitness,
            class_role=self._approximation.role,
            letters=changes + unchanged,
        )

    def _block_of(self, buffers: _Buffers) -> Block:
        """A finished path, as the engine of counts keeps its own."""
        space, path, cursor = buffers.space, buffers.path, buffers.cursor
        counts = path.counts.trimmed(cursor["records"])
        first_portal = np.argmax(space.types.role[counts.type] & PORTAL != 0)
        cursor["crossing"] = counts.generation[counts.first.searchsorted(first_portal, "right") - 1]
        if isinstance(space, ClassSpace):
            genotype_class = meanings = space.genotype_class
            words = np.empty((len(genotype_class), 0), np.uint64)
        else:
            genotype_class = space.genotype_class[: cursor["known"]]
            words = meanings = space.types.index.genotypes[: cursor["known"]]
        return Block(
            buffer=counts,
            genotype_class=genotype_class,
            words=words,
            end=State.after(counts, cursor, meanings),
            stop=Stop.AT_PORTAL,
            work=0,
            flows=path.flows,
            groups=None if self._model.life_cycle.standard else path.groups,
        )
