"""Prune a run to the lineages that survive, while it is read a piece at a time.

This is the periodic simplification of forward-time simulators. Each piece is cut down to the
ancestors of those alive at its end, and the pieces so far are pruned again whenever they have
doubled, so the time is linear in the births and the memory follows what survives.

With recombination an individual survives if it passes any locus on, so every locus's genealogy of
the tips is complete. Other mates are dropped, and their children then have no mate on record.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from genealogy._arguments import shown
from genealogy._arrays import IntArray
from genealogy._memory import require_memory
from genealogy.forest import caveats
from genealogy.forest.forest import Forest
from genealogy.forest.pieces import Piece, Stream
from genealogy.forest.subforest import NOBODY, Subforest

#: The memory that pruning takes for each individual held, with its temporary arrays.
_BYTES_EACH = 100
#: Fewer new individuals than this are not worth pruning again.
_FEWEST_PRUNED = 1 << 14


def survivors(forest: Stream | Forest) -> Forest:
    """Prune a run to its last generation and that generation's ancestors.

    This is what `simulate(record="survivors")` keeps. An ancestor stays only if it is a root, a
    mutant or a branching point, or takes part in a crossover. Times, genotypes and demes stay
    exact. With recombination the ancestors at every locus are kept, and a mate that passes nothing
    on to the last generation is not.

    Parameters
    ----------
    forest : Stream or Forest
        A whole run.

    Returns
    -------
    Forest
        The survivors. Its `original_id` holds their ids in the whole run.

    Examples
    --------
    >>> model = gn.Model(gn.Barrier(10, 3, 1.65), population_size=250, mutation_rate=0.005)
    >>> forest = gn.simulate(model, generations=1000, seed=1)
    >>> len(forest), len(gn.survivors(forest))
    (250250, 476)
    """
    if not isinstance(forest, Stream) and getattr(forest, "record", None) != "all":
        raise TypeError(
            f"forest={shown(forest)} is not allowed; give a Stream or a Forest of a whole run. "
            "For other forests use select(forest, ancestors=forest.alive)."
        )
    pruner = Pruner()
    # Little of a piece is held if it spans many generations, since most lineages then end in it.
    for piece in forest.pieces() if isinstance(forest, Stream) else forest.pieces(times_as_long=16):
        pruner.read(piece)
    pruned = pruner.forest(forest, "survivors", pruner.alive)
    if isinstance(forest, Stream):
        return pruned
    return replace(pruned, **forest.carried_by(pruned.original_id))


class Pruner:
    """Reads a run, and holds the living, those whom it is told to keep, and their ancestors."""

    def __init__(self, *, first_locus_only: bool = False) -> None:
        self.alive = self.tips = NOBODY
        self._first_locus_only = first_locus_only
        self._dropped_crossovers = False
        self._kept = NOBODY
        #: Those kept who have died, and when. Discrete generations need neither.
        self._dead, self._death_time = NOBODY, np.empty(0)
        self._parts: list[Subforest] = []

    def read(
        self,
        piece: Piece,
        *,
        collapse: bool = True,
        kept: IntArray = NOBODY,
        choose: Callable[[IntArray], IntArray] | None = None,
    ) -> None:
        """Take in the next piece, and keep some of its ids. `collapse` drops unary ancestors.

        In a run's last piece, `choose` may narrow the living down to the `tips` that matter.
        """
        self._piece, self._collapse = piece, collapse
        rows = piece.rows
        if self._first_locus_only and len(rows.crossover_row):
            rows, self._dropped_crossovers = rows.without_crossovers(), True
        self.alive = _alive_after(piece, self.alive)
        self.tips = self.alive if choose is None else choose(self.alive)
        self._kept = np.concatenate([self._kept, kept])
        if len(self._kept) and not piece.discrete:
            dead, time = rows.deaths()
            is_kept = np.isin(dead, self._kept)
            self._dead = np.concatenate([self._dead, dead[is_kept]])
            self._death_time = np.concatenate([self._death_time, time[is_kept]])
        tips = np.concatenate([self.tips[self.tips >= rows.first], kept])
        part = Subforest.of(rows, tips)
        self._parts.append(part.collapsed(tips) if collapse else part)
        oldest, *newer = self._parts
        if sum(map(len, newer)) > max(2 * len(oldest), _FEWEST_PRUNED):
            self._parts = [self._pruned(self.tips)]

    def forest(
        self, run: Stream | Forest, record: str, tips: IntArray, roots: IntArray | None = None
    ) -> Forest:
        """The tips and those kept, with their ancestors unless `roots` are named among them."""
        piece, part = self._piece, self._pruned(tips)
        if roots is not None:
            part = part.part(np.isin(part.ids, self._kept), piece.genetics, roots)
        deaths = {}
        if not piece.discrete:
            nearest = np.searchsorted(self.alive, part.ids).clip(max=len(self.alive) - 1)
            dead = np.flatnonzero(self.alive[nearest] != part.ids)
            death = np.full(len(part), np.nan)
            death[part.positions(self._dead)] = self._death_time
            deaths = {"death_row": dead, "death_time": death[dead]}
        return Forest(
            part.to_rows(**deaths),
            end=piece.end,
            discrete=piece.discrete,
            record=record,
            genetics=piece.genetics,
            model=run.model,
            seed=run.seed,
            replicate=run.replicate,
            stopped=piece.stopped,
            crossing_time=piece.crossing_time,
            finder=part.position(piece.finder),
            source_id=part.ids,
            caveats=(caveats.FIRST_LOCUS,) if self._dropped_crossovers else (),
        )

    def _pruned(self, tips: IntArray) -> Subforest:
        pinned = np.concatenate([tips, self._kept])
        held = sum(map(len, self._parts))
        advice = "use fewer generations or a smaller population_size"
        require_memory(_BYTES_EACH * held, f"The lineages of {held:,} individuals", advice)
        part = Subforest.join(self._parts).ancestral_to(pinned)
        return part.collapsed(pinned) if self._collapse else part


def _alive_after(piece: Piece, alive: IntArray) -> IntArray:
    rows = piece.rows
    if piece.discrete:
        return np.arange(rows.cohort_row[-1], rows.stop)
    dead = rows.dead()
    is_living = np.ones(len(rows), np.bool_)
    is_living[dead[dead >= rows.first] - rows.first] = False
    older = alive[np.isin(alive, dead[dead < rows.first], assume_unique=True, invert=True)]
    return np.concatenate([older, rows.first + np.flatnonzero(is_living)])
