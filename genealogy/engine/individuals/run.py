"""One population of individuals, evolved by a compiled kernel a chunk of generations at a time.

Between chunks Python is in control: it can stop the run, hand its rows to an analysis, save a
checkpoint, and supply the memory and the fitnesses that the kernel has asked for.

A *piece* is the rows of some whole generations. The *clock* is the record of how far the run has
come, and the *buffer* holds the births recorded since the last piece. The *finder* is the first
individual on a portal, the genotype beyond the valley. The *winner* is the origin of the portal
that has the most descendants at a takeover.
"""

import threading
from collections.abc import Iterator
from concurrent.futures import CancelledError

import numpy as np

from genealogy._arguments import count
from genealogy._arrays import Array, FloatArray, IntArray
from genealogy._jit.calling import Caller
from genealogy.engine.individuals.classifying import Classifier
from genealogy.engine.individuals.founders import Founders
from genealogy.engine.individuals.kernels import kernel_for
from genealogy.engine.individuals.memory import Memory, working_bytes
from genealogy.engine.individuals.mutation import mutation_for
from genealogy.engine.individuals.recording import Recorder, crossovers_per_birth, event_bytes
from genealogy.engine.individuals.state import Parameters, Stop
from genealogy.engine.limits import GENERATIONS_AT_ONCE, Limits, is_last_generation, next_sizes
from genealogy.forest import Genetics, Piece
from genealogy.forest.rows import spaced_birth
from genealogy.genetics.random import first_counter
from genealogy.landscapes.genotypes import counted
from genealogy.model import Model

#: A chunk costs about as much as this many plain births, which take some milliseconds.
_CHUNK = 1 << 22
_PIECE_BYTES = 1 << 26
_COMPLETE = {Stop.DONE, Stop.AT_PORTAL, Stop.EXTINCT}


class Run:
    """A population on its way to the portal, or through a fixed number of generations.

    Without `recording` it keeps no individuals and only traces the bush that finds the portal,
    and with `routes` also the genotypes that lead there. The same seed and replicate give the same
    population in every case.
    """

    def __init__(
        self,
        model: Model,
        limits: Limits,
        *,
        seed: int,
        replicate: int = 0,
        recording: bool = True,
        routes: bool = False,
    ) -> None:
        self.model, self.limits, self.seed = model, limits, seed
        self._endings = {Stop.AT_PORTAL: self.limits.arrival, Stop.EXTINCT: "extinct"}
        self._overlapping = model.life_cycle.overlapping
        self._kernel = kernel_for(model.life_cycle)
        self._call_kernel = Caller(self._kernel.evolve)
        self._recording, self._routes = recording, routes and not recording
        self._mutation = mutation_for(model)
        words = model.landscape.length * model.landscape.bits / 64
        events = model.mutation.per_birth + crossovers_per_birth(model)
        self._chunk = int(_CHUNK / max(4 * events + self._mutation.probability * words, 1))
        self.memory = Memory(model)
        self.clock, self.recorder = self.memory.clock, Recorder(self.memory.clock, model)
        self._founders: Founders | None = None
        self._constant_sizes = np.empty(0, np.int64)
        self._required_finder = -1
        self._classifier = Classifier(model.landscape)
        self._read_landscape()
        #: Set by another thread, it breaks off a chunk that is slow to end.
        self.abandoned = threading.Event()
        self.restart(count("replicate", replicate, minimum=0))

    def restart(self, replicate: int) -> None:
        """Begin another replicate in the same memory."""
        self.replicate = replicate
        #: Why the run ended, or None while it goes on.
        self.stopped: str | None = None
        #: After a takeover, the winner's id. Whoever reads the run's pieces works it out.
        self.winner: int | None = None
        self._winner_run: Run | None = None
        self.clock["births"] = 0
        self._classifier.forget()

    @property
    def going(self) -> bool:
        return self.stopped is None and not self.abandoned.is_set()

    @property
    def generation(self) -> int:
        """The last generation that is complete."""
        return int(self.clock["generation"])

    @property
    def births(self) -> int:
        """All so far, founders included."""
        return int(self.clock["births"])

    @property
    def work(self) -> int:
        """What counts against the budget, in births."""
        if not self.model.landscape.open_ended:
            return self.births
        most_returns = self.births if self._overlapping else self.generation
        return self.births + self._classifier.work(most_returns)

    @property
    def time(self) -> float:
        """The time of the last birth."""
        generation, born = self.generation, int(self.clock["born"])
        if not born:
            return generation
        size = self.model.sizes(generation + 1, generation + 2)[0]
        return float(spaced_birth(generation + 1, born - 1, size))

    @property
    def crossing_time(self) -> float | None:
        if self.clock["finder"] < 0:
            return None
        time = self.clock["crossing_time"]
        return float(time) if self._overlapping else int(time)

    @property
    def nbytes(self) -> float:
        """About what the population needs."""
        return working_bytes(self.model, round(self.model.mean_size))

    def advance(self, births: int = _CHUNK) -> FloatArray:
        """Run the next chunk, or found the population. Returns each generation's best fitness."""
        best = self._evolve(min(births, self._chunk)) if self.births else self._found()
        self.stopped = self.stopped or self.limits.reached(self.generation, self.work)
        if self.stopped is None and is_last_generation(self.model, self.generation):
            self.stopped = "extinct"
        return best

    def climb(self) -> tuple[FloatArray, None]:
        """Advance, by little while the run is short. Each best fitness is for one generation."""
        return self.advance(births=max(self.births // 16, 1 << 17)), None

    def population(self, generation: int) -> tuple[Array, IntArray]:
        """Go on to a generation, or to an earlier end, and give its packed genotypes and counts.

        A genotype may be listed more than once. Demes are pooled.
        """
        if not self.births:
            self.advance()
        while self.going and self.generation < generation:
            self.advance(int(self.model.sizes(self.generation + 1, generation + 1).sum()))
        counts = np.bincount(self.memory.entries)
        entries = np.flatnonzero(counts)
        return self.memory.pool.words[entries], counts[entries]

    def living_classes(self) -> Array:
        return self.memory.pool.genotype_class[self.memory.entries]

    def finder_bush(self) -> tuple[float, int, bool]:
        """Its age, or NaN; its seed distance; and whether the finder came through the valley."""
        clock = self.clock
        return float(clock["bush_age"]), int(clock["seed_distance"]), bool(clock["via_valley"])

    def final_genotype(self) -> Array:
        """Packed: the finder's, after a takeover the commonest portal, and else the commonest."""
        if self.stopped == "portal":
            return self.memory.pool.words[self.clock["finder_entry"]].copy()
        words, counts = counted(*self.population(self.generation))
        if self.stopped == "takeover":
            classes = self.model.landscape.class_of(words)
            counts = np.where(self.model.landscape.classes.portal[classes], counts, 0)
        return words[counts.argmax()]

    def finder_route(self) -> Array:
        """The packed genotypes along the lineage of the finder, or the winner, oldest first."""
        if self.winner is not None:
            return self._run_to_winner().finder_route()
        assert self._routes
        ancestor = self.memory.pool.origin["ancestor"]
        entries = [int(self.clock["finder_entry"])]
        while (earlier := int(ancestor[entries[-1]])) != entries[-1]:
            entries.append(earlier)
        return self.memory.pool.words[entries[::-1]]

    def made_by(self) -> str:
        """Whether the finder, or the winner, was on a portal by its crossovers alone."""
        if self.winner is not None:
            return self._run_to_winner().made_by()
        landscape = self.model.landscape
        unmutated = landscape.class_of(self.memory.population.unmutated_finder[None])[0]
        return "recombination" if landscape.classes.portal[unmutated] else "mutation"

    def _run_to_winner(self) -> "Run":
        """Nobody knows the winner at its birth, so run again with the winner as the only finder."""
        if self._winner_run is None:
            assert self.winner is not None
            again = self._winner_run = Run(
                self.model,
                Limits.of(self.model, None, max_generations=self.generation + 1),
                seed=self.seed,
                replicate=self.replicate,
                recording=False,
                routes=True,
            )
            again._required_finder, again.abandoned = self.winner, self.abandoned
            while again.going:
                again.advance()
            if again.stopped is None:
                raise CancelledError
            assert again.stopped == "portal"
        return self._winner_run

    def pieces(self) -> Iterator[Piece]:
        """The rest of the run. Pieces span many generations, so that most lineages end in one."""
        while self.stopped is None:
            living = int(self.clock["living"])
            rows = min(1024 * living, 1 << 24)
            if rows > _CHUNK and self._recording:  # at once, since a buffer that grows is zeroed
                fitting = int(_PIECE_BYTES / (2 + event_bytes(self.model)))
                self.reserve(np.array([living]), min(rows + _CHUNK // 2, fitting))
            self.advance(_CHUNK // 2)
            while self.stopped is None and self.clock["buffered_rows"] < rows:
                if self.recorder.nbytes >= _PIECE_BYTES:
                    break
                self.advance(_CHUNK // 2)
            yield self.take_piece()

    def take_piece(self) -> Piece:
        """All that was recorded since the last piece."""
        finder, living = int(self.clock["finder"]), self.clock["living"]
        rows = self.recorder.take()
        oldest = self.memory.population.row[:living].min(initial=rows.stop - living)
        return Piece(
            rows,
            Genetics.of(self.model.landscape),
            discrete=not self._overlapping,
            oldest=int(oldest),
            end=self.time,
            finder=None if finder < 0 else finder,
            crossing_time=self.crossing_time,
            stopped=self.stopped,
        )

    def checkpoint(self) -> dict[str, Array]:
        """Between pieces, all that `restore` needs to carry on exactly."""
        return self.memory.checkpoint()

    def restore(self, checkpoint: dict[str, Array]) -> None:
        """Carry on from the checkpoint of an unfinished run of the same model."""
        self.memory.restore(checkpoint)
        self._read_landscape()

    def reserve(self, sizes: IntArray, births: int) -> None:
        """Make room in the buffer for births in generations of these sizes."""
        living, constant = int(self.clock["living"]), self.model.constant_size is not None
        culled = 0
        if self._overlapping and not constant:
            culled = int(np.maximum(-np.diff(sizes, prepend=living), 0).sum())
        largest = max(int(sizes.max()), living)
        longest_step = self._kernel.longest_step(largest, constant=constant)
        self.recorder.reserve(births, longest_step=longest_step, deaths=culled)

    def _found(self) -> FloatArray:
        model, counter = self.model, first_counter(self.seed, self.replicate)
        if self._founders is None or not model.landscape.starts_uniform:
            size = int(model.sizes(0, 1)[0])
            self.memory.fit_population(size)
            self._founders = Founders.of(model, size, counter)
            self._read_landscape()
        founders = self._founders
        self.memory.found(founders, counter, self._required_finder)
        if self._recording:
            self.recorder.add_founders(len(founders.entry), founders.columns(model))
        if self.clock["finder"] >= 0 and self._parameters.stop_at_portal:
            self.stopped = "portal"
        elif founders.best_fitness == 0 and model.life_cycle.reproduction.proportional:
            self.stopped = "extinct"
        return np.array([founders.best_fitness])

    def _evolve(self, births: int) -> FloatArray:
        memory, first = self.memory, self.generation
        sizes = self._next_sizes(min(births, self.limits.work - self.work))
        if self._recording:
            self.reserve(sizes, int(sizes.sum()))
        best, done = np.empty(len(sizes)), 0
        while True:
            buffer = self.recorder.buffer(self._kernel.Buffer)
            stop = self._call_kernel(
                self._classifier.rules,
                self._parameters,
                memory.pool,
                memory.population,
                memory.workspace,
                buffer,
                self.clock,
                sizes[done:],
                best[done:],
                variant=buffer.step.dtype,  # no other array ever changes its type
            )
            done = self.generation - first
            if stop in _COMPLETE:
                break
            if self.abandoned.is_set():
                raise CancelledError
            self._supply(stop)
        self.stopped = self._endings.get(Stop(stop))
        if self._recording:
            self.recorder.add_generations(sizes[: done + 1 if self.clock["born"] else done])
        return best[:done]

    def _next_sizes(self, births: int) -> IntArray:
        generation, size = self.generation, self.model.constant_size
        if size is not None:  # replicates share one array, since short runs add up
            left = self.limits.generations - generation
            wanted = min(max(births // size, 1), left, GENERATIONS_AT_ONCE)
            if wanted <= len(self._constant_sizes):
                return self._constant_sizes[:wanted]
        sizes = next_sizes(self.model, generation, self.limits.generations, births)
        self.memory.fit_population(int(sizes.max()))
        self._constant_sizes = sizes
        return sizes

    def _supply(self, lack: int) -> None:
        pooled, pending = int(self.clock["pooled"]), int(self.clock["pending"])
        if lack == Stop.NEW_GENOTYPE:
            self.model.landscape.class_of(self.memory.pool.words[pooled : pooled + pending])
            self._read_landscape()
        elif lack == Stop.POOL_FULL:
            self.memory.fit_pool(3 * (pooled + pending))
        elif lack == Stop.SITES_FULL:
            self.memory.extend_sites()
        elif lack == Stop.MUTATIONS_FULL:
            self.recorder.extend("buffered_mutations")
        elif lack == Stop.CROSSOVERS_FULL:
            self.recorder.extend("buffered_crossovers")

    def _read_landscape(self) -> None:
        if not self._classifier.refresh():
            return
        self.memory.fit_levels(len(self._classifier.classes.level) + 1)
        self._parameters = Parameters(
            classes=self._classifier.classes,
            mutation=self._mutation,
            recording=self._recording,
            keeps_ancestors=self._routes,
            stop_at_portal=self.limits.to_portal and not self.limits.takeover,
            stop_at_takeover=self.limits.takeover,
        )
