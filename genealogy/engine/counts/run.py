"""One population's counts, evolved a block at a time so that Python stays in control.

Here a *block* is the generations that one call of a kernel simulates; a *record* lists a
generation's entries; an *entry* is the count of one genotype or Hamming class in one deme; a
*position* is an individual's place within its generation; the *finder* is the first individual on
the portal; and the *winner* is the origin with the most descendants on portals at the end.
"""

import math
import threading
from concurrent.futures import CancelledError
from functools import cached_property, partial

import numpy as np

from genealogy._arguments import count, instance
from genealogy._arrays import Array, FloatArray, IntArray
from genealogy.engine.counts.blocks import Block, State
from genealogy.engine.counts.buffer import Stop
from genealogy.engine.counts.finder import FinderLineage, Origin
from genealogy.engine.counts.history import GivenHistory, History
from genealogy.engine.counts.mates import portal_before_mutation
from genealogy.engine.counts.schedule import Schedule
from genealogy.engine.counts.simulator import Observer, Simulator
from genealogy.engine.counts.simulators import simulator_for
from genealogy.engine.counts.winner import Sweep
from genealogy.engine.limits import Limits, is_last_generation
from genealogy.genetics.random import first_counter, generator, winner_tie_break
from genealogy.landscapes.genotypes import counted
from genealogy.model import Model

#: The cost of asking for one generation's size, where that is not a short cycle, in random draws.
_SIZE_WORK = 20


class CountsRun:
    """What `Run` is for individuals. It records nothing, since its `history` can be replayed."""

    def __init__(self, model: Model, limits: Limits, *, seed: int, replicate: int = 0) -> None:
        self.model, self.limits, self.seed = instance("model", model, Model), limits, seed
        self.simulator, self._schedule = simulator_for(model), Schedule(model, limits)
        #: Set by another thread, it breaks off work that is slow to end.
        self.abandoned = threading.Event()
        #: Whether the finder's lineage is redrawn. That is far quicker through long monomorphic
        #: intervals, but it is then not the lineage that `simulate` shows, and has no bush to draw.
        self.redraws_finder = False
        self.restart(count("replicate", replicate, minimum=0))

    @classmethod
    def from_block(
        cls,
        model: Model,
        limits: Limits,
        block: Block,
        seed: int,
        simulator: Simulator | None = None,
    ) -> "CountsRun":
        """The finished run whose whole history is one block, from generation 0 on.

        A block of Hamming classes may come without flows, if the `simulator` can draw them.
        """
        run = cls(model, limits, seed=seed)
        run.simulator, key = simulator or run.simulator, first_counter(seed, 0, "parents")
        run.history = GivenHistory(run.simulator, run._schedule, block, key, run._observer())
        run.advance()
        return run

    def restart(self, replicate: int) -> None:
        """Begin another replicate."""
        self.replicate, self.generation, self.work = replicate, 0, 0
        #: Why the run ended, or None while it goes on.
        self.stopped: str | None = None
        self.crossing_time: int | None = None
        for name in "history", "finder", "_lineage", "origin", "sweep":
            vars(self).pop(name, None)

    @property
    def going(self) -> bool:
        return self.stopped is None and not self.abandoned.is_set()

    @property
    def time(self) -> int:
        return self.generation

    @property
    def nbytes(self) -> float:
        """About what the population needs."""
        return self.simulator.nbytes

    def rng(self, purpose: str) -> np.random.Generator:
        """A generator of its own for each purpose."""
        return generator(self.seed, self.replicate, purpose)

    @cached_property
    def history(self) -> History:
        types, counts = self.simulator.founders(lambda: self.rng("founders"))
        counter = first_counter(self.seed, self.replicate)
        start = State(generation=0, counter=counter, crossing=-1, types=types, counts=counts)
        key = first_counter(self.seed, self.replicate, "parents")
        return History(self.simulator, self._schedule, start, key, self._observer())

    def advance(self) -> Block:
        """Run the next block, which is good until this is called again."""
        block, before = self.history.advance(), self.generation
        self.generation = block.end.generation
        self.crossing_time = None if block.end.crossing < 0 else block.end.crossing
        self.work += block.work
        if not self._schedule.cyclic:
            self.work += _SIZE_WORK * (self.generation - before)
        if block.stop == Stop.AT_PORTAL:
            self.stopped = self.limits.arrival
        elif block.stop == Stop.EXTINCT:
            self.stopped = "extinct"
        else:
            self.stopped = self.limits.reached(self.generation, self.work)
        if self.stopped is None and is_last_generation(self.model, self.generation):
            self.stopped = "extinct"
        return block

    def climb(self) -> tuple[FloatArray, IntArray]:
        """Advance, and give the best fitness of each new record and how many generations it has."""
        first_new = 1 if self.work else 0  # a later block starts with a record that has been seen
        block = self.advance()
        buffer, fitness = block.buffer, self.model.landscape.classes.fitness
        best = np.maximum.reduceat(fitness[block.genotype_class[buffer.type]], buffer.first[:-1])
        return best[first_new:], np.diff(buffer.generation, prepend=-1)[first_new:]

    def population(self, generation: int) -> tuple[Array, IntArray]:
        """Go on to a generation, or to an earlier end, and give its packed genotypes and counts."""
        while self.going and (self.generation < generation or not self.work):
            self.advance()
        _, words, counts = self.history.population(min(generation, self.generation))
        if self.model.life_cycle.demes is None or not words.size:
            return words, counts
        return counted(words, counts)

    def living_classes(self) -> Array:
        return self.history.population(self.generation)[0]

    @cached_property
    def finder(self) -> int:
        """The position of a random one of the first on a portal."""
        assert self.crossing_time is not None
        genotype_class, _, counts = self.history.population(self.crossing_time)
        on_portal = counts * self.model.landscape.classes.portal[genotype_class]
        random_bits = first_counter(self.seed, self.replicate, "finder")
        rank = random_bits * int(on_portal.sum()) >> 64
        entry = np.searchsorted(np.cumsum(on_portal), rank, side="right")
        return rank + int((counts - on_portal)[:entry].sum())

    @cached_property
    def sweep(self) -> Sweep:
        """The end of a run that has stopped at a takeover."""
        tie_break = winner_tie_break(self.seed, self.replicate)
        rng = partial(generator, self.seed, self.replicate)
        return Sweep(self.history, rng, tie_break, redraws_winner=self.redraws_finder)

    def finder_or_winner(self) -> tuple[int, int]:
        """The generation and position of the finder, or after a takeover of the winner."""
        assert self.crossing_time is not None
        return (
            self.sweep.winner if self.stopped == "takeover" else (self.crossing_time, self.finder)
        )

    @cached_property
    def _lineage(self) -> FinderLineage:
        assert self.crossing_time is not None
        exact_since = self.crossing_time if self.redraws_finder else 0
        return FinderLineage(self.history, self.crossing_time, self.finder, exact_since)

    @cached_property
    def origin(self) -> Origin:
        """That of the finder, also after a takeover."""
        return self._lineage.origin()

    def finder_bush(self) -> tuple[float, int, bool]:
        """Its age, or NaN; its seed distance; and whether the finder came through the valley."""
        if self.crossing_time is None:
            return math.nan, 0, False
        founder = self.origin.founder
        age = math.nan if founder is None else self.crossing_time - founder[0]
        return age, self.origin.seed_distance, self.origin.through_valley

    def finder_route(self) -> Array:
        """The packed genotypes along the lineage of the finder or winner, oldest first.

        Where all founders have one genotype, it begins where the lineage last had that.
        """
        lineage = self.sweep.lineage if self.stopped == "takeover" else self._lineage
        return lineage.genotypes(self.rng("route"))

    def made_by(self) -> str:
        """Whether "recombination" or "mutation" put the finder or winner on a portal."""
        recombined = portal_before_mutation(self.history, *self.finder_or_winner())
        return "recombination" if recombined else "mutation"

    def final_genotype(self) -> Array:
        """The packed genotype of the finder, the commonest portal, or else the commonest of all."""
        genotype_class, words, counts = self.history.population(self.generation)
        if self.stopped == "portal":
            kept = np.searchsorted(np.cumsum(counts), [self.finder], side="right")
        elif self.stopped == "takeover":
            kept = np.flatnonzero(self.model.landscape.classes.portal[genotype_class])
        else:
            kept = np.arange(len(counts))
        return self.simulator.commonest(
            genotype_class[kept], words[kept], counts[kept], lambda: self.rng("final genotype")
        )

    def _observer(self) -> Observer:
        """It holds no reference to the run: in a cycle, the history's arrays would outlive it."""
        return partial(_stop_if_set, self.abandoned)


def _stop_if_set(abandoned: threading.Event, generations: int) -> None:
    if abandoned.is_set():
        raise CancelledError
