"""Keep only the lines that survive, in memory that does not grow with the births."""

from dataclasses import replace

import numpy as np

from genealogy._arguments import shown
from genealogy._arrays import IntArray
from genealogy.forest.forest import Forest
from genealogy.forest.lines import Lines, ancestors_of
from genealogy.forest.pieces import Piece, Stream


def survivors(forest: Stream | Forest) -> Forest:
    """The last generation of a run, and those of its ancestors that branch, mutate or are roots.

    It is what `simulate(record="survivors")` keeps. Times and genotypes stay exact, and
    `original_id` holds the ids of the whole run.
    """
    if not isinstance(forest, Stream) and getattr(forest, "record", None) != "all":
        raise TypeError(
            f"forest={shown(forest)} is not allowed; give a Stream or a Forest of a whole run. "
            "For other forests use select(forest, ancestors=forest.alive)."
        )
    parts: list[Lines] = []
    alive = np.empty(0, np.int64)
    for piece in forest.pieces():
        alive = _alive_after(piece, alive)
        rows, tips = piece.rows, alive[alive >= piece.rows.first]
        parts.append(Lines.of(rows, ancestors_of(rows.step, tips - rows.first)).collapsed(tips))
        # Pruning old pieces again only when they have doubled keeps the total time linear.
        if sum(map(len, parts[1:])) > max(2 * len(parts[0]), 1 << 14):
            parts = [_pruned(parts, alive)]
    lines = _pruned(parts, alive)

    dead = np.flatnonzero(~np.isin(lines.ids, alive) & (not piece.discrete))
    finder = -1 if piece.finder is None else int(lines.positions(np.array([piece.finder]))[0])
    kept = Forest(
        lines.to_rows(death_row=dead, death_time=np.full(len(dead), np.nan)),
        end=piece.end,
        discrete=piece.discrete,
        record="survivors",
        genetics=piece.genetics,
        model=forest.model,
        seed=forest.seed,
        replicate=forest.replicate,
        stopped=piece.stopped,
        crossing_time=piece.crossing_time,
        finder=None if finder < 0 else finder,
        source_id=lines.ids,
    )
    return kept if isinstance(forest, Stream) else replace(kept, **forest.carried_by(lines.ids))


def _pruned(parts: list[Lines], alive: IntArray) -> Lines:
    return Lines.join(parts).ancestral_to(alive).collapsed(alive)


def _alive_after(piece: Piece, alive: IntArray) -> IntArray:
    rows = piece.rows
    if piece.discrete:
        return np.arange(rows.cohort_row[-1], rows.stop)
    dead = rows.deaths()[0]
    living = np.ones(len(rows), np.bool_)
    living[dead[dead >= rows.first] - rows.first] = False
    return np.r_[np.setdiff1d(alive, dead[dead < rows.first]), rows.first + np.flatnonzero(living)]
