"""All the counts of one run, by checkpointing: few are kept, and the others are simulated again.

A block is a function of the state that it starts from. So a history keeps the states between
blocks, thinned evenly as they grow many, and replays from the nearest.

Here a *block* is the generations that one call of a kernel simulates; an *entry* is the count of
one genotype or Hamming class in one deme; a *record* lists a generation's entries; a *flow* is the
children in one entry whose parents are in one entry of the generation before; a *span* is the flows
of some consecutive generations; and a *monomorphic interval* is a stretch of generations with one
genotype or class and no mutant.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from genealogy._arrays import Array, BoolArray, IntArray
from genealogy.engine.counts.blocks import Block, State
from genealogy.engine.counts.flows import Flows
from genealogy.engine.counts.schedule import Schedule
from genealogy.engine.counts.simulator import Observer, Simulator

#: The states kept to replay from are thinned to this size.
STATE_BYTES = 1 << 25
#: What a state takes beside its arrays.
_STATE_OVERHEAD = 500
#: The records of a span. Going backward they start few, since many lineages are soon done with.
_FIRST_SPAN, _LONGEST_SPAN = 128, 1 << 15
#: Weighing so many possible parents of a child takes about as long as a random draw.
_PARENTS_PER_DRAW = 10

#: From the classes of some monomorphic intervals to whether each may stay one record.
Skipping = Callable[[Array], BoolArray | bool]


class History:
    """The blocks of a run. `state` is the end of the last."""

    def __init__(
        self, simulator: Simulator, schedule: Schedule, start: State, key: int, observer: Observer
    ) -> None:
        self.simulator, self.schedule, self.state = simulator, schedule, start
        #: Everything that is drawn given the counts comes from this, by `branch`.
        self.key = np.uint64(key)
        self.observer = observer
        #: In random draws, what it has cost so far to replay blocks and follow lineages in them.
        self.tracing_work = 0
        #: Whether every block stays in memory, for a caller that will read them all.
        self.keeps_blocks = False
        #: The last generation of each block.
        self._ends: list[int] = []
        #: By the number of a block: the state before every `_stride`-th, and before some others
        #: that the latest replay passed.
        self._checkpoints, self._stride = {0: start}, 1
        self._passed: dict[int, State] = {}
        #: Unless all are kept: the last block, and the one that was asked for most recently.
        self._blocks: dict[int, Block] = {}

    def advance(self) -> Block:
        """Simulate the next block, which is good until this is called again."""
        block = self._block_from(self.state, kept=self.keeps_blocks)
        if not self.keeps_blocks:
            self._blocks.clear()
        self._blocks[len(self._ends)], self.state = block, block.end
        self._ends.append(block.end.generation)
        if len(self._ends) % self._stride == 0:
            self._checkpoints[len(self._ends)] = block.end
            each = _STATE_OVERHEAD + block.end.types.nbytes + block.end.counts.nbytes
            if len(self._checkpoints) > max(STATE_BYTES // each, 2):
                self._stride *= 2
                self._checkpoints = {
                    number: state
                    for number, state in self._checkpoints.items()
                    if number % self._stride == 0
                }
        return block

    def population(self, generation: int) -> tuple[Array, Array, IntArray]:
        """The class, the packed genotype and the count of each entry in a generation."""
        block = self.block_with(generation)
        buffer = block.buffer
        record = int(buffer.generation.searchsorted(generation))
        entries = slice(buffer.first[record], buffer.first[record + 1])
        types, count = buffer.type[entries], buffer.count[entries].copy()
        if len(count) == 1:  # a monomorphic interval has only its last size
            count = self.schedule.sizes(np.array([generation]))
        return block.genotype_class[types], block.words[types], count

    def block_with(self, generation: int) -> Block:
        """The first block that reaches a generation."""
        wanted = bisect_left(self._ends, generation)
        if wanted not in self._blocks:
            block, last = self._replay(wanted), len(self._ends) - 1
            self._blocks = {last: self._blocks[last], wanted: block}
        return self._blocks[wanted]

    def _replay(self, wanted: int) -> Block:
        checkpoint = wanted - wanted % self._stride
        self._passed = {
            number: state for number, state in self._passed.items() if checkpoint < number <= wanted
        }
        first = max(self._passed, default=checkpoint)
        state = self._passed.get(first) or self._checkpoints[first]
        if first < wanted and wanted - 1 in self._blocks:
            first, state = wanted, self._blocks[wanted - 1].end
        for number in range(first, wanted + 1):
            if (wanted - number).bit_count() == 1:  # at halving distances, for going backward
                self._passed[number] = state
            block = self._block_from(state, kept=True)
            state = block.end
            self.tracing_work += block.work
            self.observer(0)
        return block

    def spans(
        self,
        since: int,
        until: int,
        *,
        skipping: Skipping = lambda _: False,
        backward: bool = False,
        swaps: bool = True,
        longest: int = _LONGEST_SPAN,
    ) -> Iterator[Flows]:
        """The flows into the generations after `since`, up to `until`, a span at a time.

        With `swaps`, mutants within a Hamming class are flows of their own.
        """
        length = min(_FIRST_SPAN, longest) if backward else longest
        while since < until:
            block = self.block_with(until if backward else since + 1)
            generations = _span_in(block, since, until, skipping, length, backward)
            sizes = self.schedule.sizes(generations)
            flows = self.simulator.flows(block, generations, sizes, self.key, swaps=swaps)
            self.tracing_work += len(flows.source)
            if block.flows is None:  # so each entry has weighed all those of its deme as parents
                demes = self.simulator.model.life_cycle.deme_count
                entries = len(flows.count)
                self.tracing_work += entries**2 // (len(generations) * demes * _PARENTS_PER_DRAW)
            yield flows
            self.observer(int(generations[-1] - generations[0]))
            if backward:
                until = generations[0]
            else:
                since = generations[-1]
            length = min(2 * length, longest)

    def flows(self, cuts: list[int]) -> Flows:
        """All flows from the first generation given to the last, with a record ending at each."""
        spans: list[Flows] = []
        for since, until in pairwise(cuts):
            spans += self.spans(
                since, until, skipping=lambda _: self.schedule.constant, swaps=False
            )
        return Flows.join(spans)

    def _block_from(self, state: State, *, kept: bool) -> Block:
        segment = self.schedule.after(state.generation)
        return self.simulator.block(state, segment, self.observer, kept=kept)


class GivenHistory(History):
    """The history of a run whose one block was made elsewhere."""

    def __init__(
        self, simulator: Simulator, schedule: Schedule, block: Block, key: int, observer: Observer
    ) -> None:
        super().__init__(simulator, schedule, block.end, key, observer)
        self._block = block

    def _block_from(self, state: State, *, kept: bool) -> Block:
        return self._block


def _span_in(
    block: Block, since: int, until: int, skipping: Skipping, length: int, backward: bool
) -> IntArray:
    """A generation and up to `length` after it, at the start or the end of a range in a block.

    A monomorphic interval is represented by its last generation if it may be skipped.
    """
    buffer = block.buffer
    first = max(int(np.searchsorted(buffer.generation, since, side="right")), 1)
    stop = min(int(np.searchsorted(buffer.generation, until)) + 1, len(buffer.generation))
    if backward:
        first = max(first, stop - length)
    else:
        stop = min(stop, first + length)
    ends = buffer.generation[first - 1 : stop].clip(since, until)
    if ends[-1] - ends[0] == stop - first:  # every record is one generation
        return ends
    skipped = skipping(block.genotype_class[buffer.type[buffer.first[first:stop]]])
    steps_to_end = np.r_[0, np.cumsum(np.where(skipped, 1, np.diff(ends)))]
    first_step = max(steps_to_end[-1] - length, 0) if backward else 0
    steps = np.arange(first_step, min(first_step + length, steps_to_end[-1]) + 1)
    record = np.searchsorted(steps_to_end, steps)
    return ends[record] - (steps_to_end[record] - steps)
