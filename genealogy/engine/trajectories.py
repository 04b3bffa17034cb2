"""The counts of one run, generation by generation.

The engine of counts has them already, and gives them in *blocks* of generations. Individuals are
counted a *piece* of their forest at a time. Either way a run is read as a series of censuses, of
which only the generations that were asked for are kept.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from genealogy._arguments import choice, count, flag, seed_or_random
from genealogy._arrays import Array, IntArray
from genealogy._memory import require_memory
from genealogy.engine.choosing import AnyRun, engine_for, start_run
from genealogy.engine.counts.blocks import Block
from genealogy.engine.counts.genotype_counts import genotype_blocks
from genealogy.engine.counts.run import CountsRun
from genealogy.engine.counts.simulators import is_lumped
from genealogy.engine.counts.whole import Whole
from genealogy.engine.limits import MAX_GENERATIONS
from genealogy.engine.simulation import DEFAULT_FOREST_BYTES, generation_bar, warn_unless_arrived
from genealogy.forest import Piece
from genealogy.forest.genetics import apply_mutations, inherit
from genealogy.forest.window import Window
from genealogy.genetics.classes import known_distances
from genealogy.genetics.demes import deme_at
from genealogy.landscapes import Landscape
from genealogy.model import Model

_ROW_BYTES = 32
_GENERATIONS_AT_ONCE = 1 << 18
#: A run on Hamming classes with up to so many births has all its individuals drawn, in about a
#: second, so that its genotypes are those that `simulate` shows.
_FEW_BIRTHS = 10**7


class _Census(NamedTuple):
    """Some whole generations. A generation, deme and type may be in several rows."""

    generation: IntArray
    #: Empty without demes.
    deme: Array
    type: Array
    count: IntArray  # type: ignore[assignment]
    #: By type: the genotype class, and the packed genotype if that was asked for.
    genotype_class: Array
    words: Array | None


def trajectory(
    model: Model,
    *,
    generations: int | None = None,
    max_generations: int | None = None,
    until: str = "discovery",
    by: str = "distance",
    every: int = 1,
    seed: int | None = None,
    replicate: int = 0,
    engine: str = "auto",
    progress: bool = True,
) -> pd.DataFrame:
    """Count a population in each generation, by distance from peak and portal or by genotype.

    It is the run that `simulate` gives for the same arguments, at any population size.

    Parameters
    ----------
    model : Model
        The population and its landscape.
    generations : int, optional
        The last generation of a run of fixed length. Without it the run goes on to the portal.
    max_generations : int, optional
        The last generation of a run to the portal, in place of the default budget.
    until : {"discovery", "takeover"}, default "discovery"
        Whether it ends with the first individual on a portal, or when more than half are.
    by : {"distance", "genotype"}, default "distance"
        What is counted.
    every : int, default 1
        Keep only every n-th generation, and the last.
    seed : int, optional
        It fixes the run, and is kept in `attrs["seed"]`.
    replicate : int, default 0
        Which of the seed's runs it is, as numbered by `crossings`.
    engine : {"auto", "individuals", "counts"}, default "auto"
        As for `simulate`.
    progress : bool, default True
        Whether to show a progress bar on a terminal.

    Returns
    -------
    pandas.DataFrame
        One row for each distance or genotype that is present, in each generation and deme.

        - `generation`.
        - `deme`, if the model has demes.
        - By distance: `peak_distance` and `portal_distance`, after `epoch` on a staircase.
        - By genotype: `genotype`, as text, and its `fitness`.
        - `count`: the number of individuals, which is never 0.

    Notes
    -----
    The engine of counts follows a `Barrier` by distance, and draws genotypes afterwards. In a run
    of over 10,000,000 births they have the right distribution given the distances, but the sites
    that mutate are not those in the forests that `simulate` draws from the same run.

    Examples
    --------
    >>> model = gn.Model(gn.Barrier(10, 3, 1.65), population_size=250, mutation_rate=0.005)
    >>> gn.trajectory(model, generations=1, seed=1).query("peak_distance < 2")
       generation  peak_distance  portal_distance  count
    0           0              0                3    250
    1           1              0                3    233
    2           1              1                2      5
    3           1              1                4     12
    >>> gn.trajectory(model, generations=1, by="genotype", seed=1).head(2)
       generation    genotype  fitness  count
    0           0  0000000000     1.65    250
    1           1  0000000000     1.65    233
    """
    seed, every = seed_or_random(seed), count("every", every, maximum=MAX_GENERATIONS)
    by_genotype = choice("by", by, ("distance", "genotype")) == "genotype"
    run = start_run(
        model,
        engine,
        seed=seed,
        replicate=replicate,
        generations=generations,
        max_generations=max_generations,
        until=until,
        recording=engine_for(model, engine) == "individuals",
    )
    if generations is not None:
        _require_rows(run.limits.generations // every * model.life_cycle.deme_count)
    has_default_budget = generations is None and max_generations is None
    tables, rows, last = [], 0, -1
    with generation_bar(run, flag("progress", progress)) as bar:
        for census in _censuses(run, every, by_genotype):
            tables.append(_table(model.landscape, census))
            rows, reached = rows + len(tables[-1]), int(census.generation.max(initial=last))
            bar.update(reached - last)
            last = reached
            if has_default_budget and rows * _ROW_BYTES > DEFAULT_FOREST_BYTES:
                run.stopped = "budget"
                break
            _require_rows(rows)
    warn_unless_arrived(run, last)
    table = pd.concat([part for part in tables if len(part)], ignore_index=True)
    if not by_genotype:
        for name in "peak_distance", "portal_distance":
            table[name] = known_distances(table[name].to_numpy())
    table.attrs["seed"] = seed
    return table


def _require_rows(rows: int) -> None:
    advice = "give every= to keep only some generations"
    require_memory(2 * rows * _ROW_BYTES, f"A table of at least {rows:,} rows", advice)


def _censuses(run: AnyRun, every: int, by_genotype: bool) -> Iterator[_Census]:
    if not isinstance(run, CountsRun):
        return _of_pieces(run.model, run.pieces(), every, by_genotype)
    if not by_genotype or not is_lumped(run.model):
        return _of_blocks(run, _blocks(run), every, by_genotype)
    if _has_few_births(run):
        return _of_pieces(run.model, Whole(run).pieces(), every, by_genotype)
    return _of_blocks(run, genotype_blocks(run), every, by_genotype)


def _has_few_births(run: CountsRun) -> bool:
    """Advance a run as far as it takes to tell."""
    while run.going:
        state = run.advance().end
        earlier = run.history.schedule.births_before(np.array([state.generation]))
        if earlier is None or earlier[0] + state.counts.sum() > _FEW_BIRTHS:
            return False
    return True


def _blocks(run: CountsRun) -> Iterator[Block]:
    while run.going:
        yield run.advance()


def _of_blocks(
    run: CountsRun, blocks: Iterable[Block], every: int, by_genotype: bool
) -> Iterator[_Census]:
    demes = run.model.life_cycle.deme_count

    def census(block: Block, generations: IntArray) -> _Census:
        sizes = run.history.schedule.sizes(generations)
        buffer, _ = block.at(generations, sizes)
        entries, deme = np.diff(buffer.first), np.empty(0, np.uint16)
        if demes > 1:  # an entry's deme follows from its position in its generation
            before = np.cumsum(buffer.count) - buffer.count
            position = before - np.repeat(before[buffer.first[:-1]], entries)
            deme = deme_at(position, np.repeat(sizes, entries), demes)
        return _Census(
            generation=np.repeat(generations, entries),
            deme=deme,
            type=buffer.type,
            count=buffer.count,
            genotype_class=block.genotype_class,
            words=block.words if by_genotype else None,
        )

    first = 0
    for block in blocks:
        end = block.end.generation
        while first <= end:
            generations = np.arange(
                first, min(end + 1, first + every * _GENERATIONS_AT_ONCE), every
            )
            first = int(generations[-1]) + every
            yield census(block, generations)
        if end == run.generation and not run.going and end % every:
            yield census(block, np.array([end]))


def _of_pieces(
    model: Model, pieces: Iterable[Piece], every: int, by_genotype: bool
) -> Iterator[_Census]:
    types = _GenotypeWindow(model.landscape) if by_genotype else Window()
    alive = Window()
    for piece in pieces:
        rows = piece.rows
        if isinstance(types, _GenotypeWindow):
            types.genotypes(piece)
            genotype_class, words = model.landscape.class_of(types.words), types.words
        else:
            types.classes(piece)
            genotype_class, words = np.arange(len(model.landscape.classes)), None
        is_kept = rows.cohort_time % every == 0
        is_kept[-1] |= piece.stopped is not None
        kept = rows.cohort_time[is_kept].astype(np.int64)
        if piece.discrete:
            row = np.flatnonzero(np.repeat(is_kept, rows.cohort_size))
            index = np.repeat(np.arange(len(kept)), rows.cohort_size[is_kept])
        else:
            row, index = _living(piece, alive, kept)
        # One number for each individual's generation, deme and type, since numbers sort quickly.
        demes, type_count = model.life_cycle.deme_count, len(genotype_class)
        if len(rows.deme):
            index = index * demes + rows.deme[row]
        keys = index * type_count + types.values[row + (rows.first - types.first)]
        keys, counts = np.unique(keys, return_counts=True)
        index, deme = np.divmod(keys // type_count, demes)
        yield _Census(
            generation=kept[index],
            deme=deme if len(rows.deme) else rows.deme,
            type=keys % type_count,
            count=counts,
            genotype_class=genotype_class,
            words=words,
        )


def _living(piece: Piece, alive: Window, generations: IntArray) -> tuple[IntArray, IntArray]:
    """Each individual, counted from the piece's first, with each generation at whose end it lives.

    A generation is given as an index into `generations`. A birth or a death counts in the
    generation that it leads up to.
    """
    rows = piece.rows
    alive.slide(piece)[:] = 1
    earlier = rows.first - alive.first
    born = np.repeat(generations.searchsorted(rows.cohort_time), rows.cohort_size)
    first, stop = np.r_[np.zeros(earlier, np.int64), born], alive.values * len(generations)
    dead, time = rows.deaths()
    stop[dead - alive.first] = generations.searchsorted(np.ceil(time))
    alive.values[dead - alive.first] = 0
    lengths = np.maximum(stop - first, 0)
    index = np.arange(lengths.sum()) + np.repeat(stop - np.cumsum(lengths), lengths)
    return np.repeat(np.arange(len(lengths)) - earlier, lengths), index


class _GenotypeWindow(Window):
    """A window whose values are rows of `words`, the packed genotypes. Row 0 is the reference."""

    def __init__(self, landscape: Landscape) -> None:
        super().__init__()
        self.words = landscape.pack(landscape.reference[None])

    def genotypes(self, piece: Piece) -> None:
        """Move on to a piece, and forget the genotypes that it cannot refer to."""
        rows, earlier = piece.rows, len(self.needed)
        used, renumbered = np.unique(np.r_[0, self.needed], return_inverse=True)
        self.slide(piece)
        self.values[:earlier] = renumbered[1:]
        is_new = np.diff(rows.mutation_row, prepend=-1) != 0
        new_row = (len(used) - 1 + np.cumsum(is_new)).astype(np.int32)
        inherit(rows.step, rows.mutation_row - rows.first, new_row, 0, self.values)
        parent = rows.parent_of(rows.mutation_row[is_new])
        parent_row = np.zeros(len(used) - 1 + len(parent), np.int32)  # for each row after the first
        parent_row[len(used) - 1 :][parent >= 0] = self.values[parent[parent >= 0] - self.first]
        self.words = self.words[np.r_[used, np.zeros(len(parent), np.int64)]]
        apply_mutations(self.words, parent_row, new_row, rows.mutation_site)


def _table(landscape: Landscape, census: _Census) -> pd.DataFrame:
    """One row for each generation, deme, and distance or genotype, in that order."""
    used, row = np.unique(census.type, return_inverse=True)
    classes = landscape.classes.take(census.genotype_class[used])
    if census.words is None:
        labels = pd.DataFrame(
            {"peak_distance": classes.peak_distance, "portal_distance": classes.portal_distance}
        )
        if landscape.classes.epoch.max() > 1:
            labels.insert(0, "epoch", classes.epoch)
    else:
        genotypes = landscape.spell(landscape.unpack(census.words[used]))
        labels = pd.DataFrame({"genotype": genotypes, "fitness": classes.fitness})
    grouped = labels.groupby(list(labels.columns))
    keys = {"generation": census.generation}
    if len(census.deme):
        keys["deme"] = census.deme.astype(np.int64)
    keys["label"] = grouped.ngroup().to_numpy()[row]
    counts = pd.DataFrame(keys | {"count": census.count}).groupby(list(keys), as_index=False).sum()
    distinct = grouped.size().index.to_frame(index=False)
    labelled = distinct.take(counts.pop("label")).reset_index(drop=True)
    return pd.concat([counts.drop(columns="count"), labelled, counts["count"]], axis=1)
