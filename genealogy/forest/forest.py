"""The forest: every recorded individual, with its parent, its birth and its genotype."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from genealogy._arrays import Array, FloatArray, IntArray
from genealogy._public import Public
from genealogy._reading import Reading
from genealogy.forest.attributes import frame_of
from genealogy.forest.bush_tracker import founder_rows
from genealogy.forest.caveats import Caveat
from genealogy.forest.genetics import Genetics, inherited, replay
from genealogy.forest.pieces import Piece, in_generations, oldest_named
from genealogy.forest.rows import Rows, require_column
from genealogy.landscapes import GenotypeClasses
from genealogy.model import Model

#: What `simulate` can keep of a run, and then all that a forest can be.
SIMULATED = ("all", "survivors", "sample", "finder", "bushes")
RECORDS = (*SIMULATED, "selection", "imported")
#: Rows that an analysis takes at a time: few enough to stay in the processor's cache.
PIECE_ROWS = 1 << 20


@dataclass(frozen=True, eq=False, repr=False)
class Forest(Public):
    """Individuals in order of birth, each with its parent. An individual's id is its row.

    A forest comes from `simulate`, `load`, `select` or `from_parents`. What is stored is compact.
    The columns `parent`, `mate`, `deme`, `birth`, `death`, `genotype` and `fitness` are derived
    when first used, take up to 8 bytes an individual each, and are read-only. With recombination,
    `parent` is the genealogy of the first locus.

    Examples
    --------
    >>> model = gn.Model(gn.Barrier(10, 3, 1.65), population_size=250, mutation_rate=0.005)
    >>> forest = gn.simulate(model, seed=1)
    >>> len(forest), forest.crossing_time
    (231750, 926)
    >>> int(forest.birth[forest.parent[forest.finder]])
    925
    """

    _documented = (
        "parent mate deme birth death genotype genotypes fitness alive original_id "
        "columns nbytes end discrete record model seed replicate stopped crossed crossing_time "
        "takeover_time finder notes reading to_frame"
    )
    rows: Rows
    _: KW_ONLY
    #: The time up to which the population was followed.
    end: float
    #: Whether every individual lives for exactly one generation.
    discrete: bool
    #: Who is here: as asked of `simulate`, a "selection", or whoever an "imported" file held.
    record: str = "all"
    genetics: Genetics | None = None
    #: The model that it follows, if that is known.
    model: Model | None = None
    #: The seed from which `simulate` made it.
    seed: int | None = None
    #: Which of that seed's runs it is.
    replicate: int | None = None
    #: Why the run ended: "portal", "takeover", "generations", "budget" or "extinct".
    stopped: str | None = None
    #: When the portal first appeared.
    crossing_time: float | None = None
    #: The id of the first on the portal, or after a takeover its winner, if it is in this forest.
    finder: int | None = None
    #: Each row's id in the run or the file that it came from, where that is not its row.
    source_id: Array | None = None
    #: The original id of the founder of each row's bush, or -1, where a selection has cut it off.
    source_bush: IntArray | None = None
    #: The user's own columns, one row for each individual.
    columns: pd.DataFrame | None = None
    #: What this record cannot support.
    caveats: tuple[Caveat, ...] = ()
    #: How its file was read, if it came from another tool.
    reading: Reading | None = None

    def __len__(self) -> int:
        return len(self.rows)

    def __repr__(self) -> str:
        facts = [f"{len(self):,} individuals", f"to generation {self.end:,.10g}"]
        if self.crossed:
            facts.append(f"crossed at {self.crossing_time:,.10g}")
        named = {"record": self.record, "stopped": self.stopped, "seed": self.seed}
        facts += [f"{name}={value!r}" for name, value in named.items() if value is not None]
        return f"Forest({', '.join(facts)})"

    def __str__(self) -> str:
        return repr(self) if self.reading is None else f"{self!r}\n{self.reading}"

    @property
    def nbytes(self) -> int:
        """The bytes stored, without derived columns."""
        stored = [*self.rows.columns().values(), self.source_id, self.source_bush]
        total = sum(column.nbytes for column in stored if column is not None)
        if self.columns is not None:
            total += int(self.columns.memory_usage(deep=True).sum())
        return total

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader should know about this record, in sentences."""
        return tuple(caveat.sentence for caveat in self.caveats)

    @property
    def crossed(self) -> bool:
        """Whether the portal appeared."""
        return self.crossing_time is not None

    @property
    def takeover_time(self) -> float | None:
        """When more than half were first on portals, in a run that was followed until then."""
        return self.end if self.stopped == "takeover" else None

    @cached_property
    def parent(self) -> IntArray:
        """The parent's id, or -1 for a root."""
        require_column(len(self), 9)
        parent = np.arange(len(self))
        parent -= self.rows.step
        parent[self.rows.step == 0] = -1
        return _read_only(parent)

    @cached_property
    def mate(self) -> IntArray:
        """The id of the second parent, or -1 where there was no crossover.

        A part of a run has the mates that pass some locus on to those whom it was chosen for.
        """
        require_column(len(self), 8)
        mate = np.full(len(self), -1)
        mate[self.rows.crossover_row] = self.rows.crossover_mate
        return _read_only(mate)

    @cached_property
    def deme(self) -> IntArray:
        """The deme that each individual lives in, counted from 0."""
        require_column(len(self), 8)
        if not len(self.rows.deme):
            return _read_only(np.zeros(len(self), np.int64))
        return _read_only(self.rows.deme.astype(np.int64))

    @cached_property
    def birth(self) -> Array:
        """The time of birth, in generations."""
        return _read_only(self.rows.births())

    @cached_property
    def death(self) -> FloatArray:
        """The time of death: infinite for those alive at the end, and NaN if not recorded."""
        require_column(len(self), 25 if self.discrete else 8)
        if self.discrete:
            return _read_only(np.where(self.birth == self.end, np.inf, self.birth + 1.0))
        death = np.full(len(self), np.inf)
        for dead, time in map(Rows.deaths, self._parts()):
            death[dead] = time
        return _read_only(death)

    @cached_property
    def alive(self) -> IntArray:
        """The ids of those alive at the end: the last generation."""
        if not self.discrete:
            living = np.ones(len(self), np.bool_)
            for part in self._parts():
                living[part.dead()] = False
            return _read_only(np.flatnonzero(living))
        last = self.rows.cohort_row[self.rows.cohort_time == self.end]
        return _read_only(np.arange(last.min(initial=len(self)), len(self)))

    @property
    def original_id(self) -> Array:
        """Each row's id in the run or the file that it came from."""
        return np.arange(len(self)) if self.source_id is None else self.source_id

    @cached_property
    def has_negative_ids(self) -> bool:
        ids = self.source_id
        return ids is not None and ids.dtype.kind == "i" and bool((ids < 0).any())

    @property
    def genotype(self) -> Array:
        """Each individual's row of `genotypes`."""
        return self._replayed[0]

    @property
    def genotypes(self) -> Array:
        """The distinct genotypes, as an (n, length) array of allele numbers."""
        return self._replayed[1]

    @cached_property
    def fitness(self) -> FloatArray:
        """Each individual's fitness."""
        require_column(len(self), 12)
        return _read_only(self.classes.fitness[self.genotype_class])

    @property
    def has_mates(self) -> bool:
        """Whether second parents are on record, even if no birth happened to have one."""
        if len(self.rows.crossover_row):
            return True
        recombines = self.model is not None and self.model.life_cycle.recombination is not None
        is_simulated = self.seed is not None
        return recombines and is_simulated and not any(x.of_one_locus for x in self.caveats)

    def has_caveat(self, code: str) -> bool:
        return any(caveat.code == code for caveat in self.caveats)

    @property
    def has_classes(self) -> bool:
        return self.genetics is not None and self.genetics.classes is not None

    @property
    def classes(self) -> GenotypeClasses:
        """What each genotype class means on the forest's landscape."""
        if self.genetics is None or self.genetics.classes is None:
            raise ValueError(
                "This forest has no landscape, so its fitnesses are not known; any that its file "
                "held are in forest.columns."
            )
        return self.genetics.classes

    @cached_property
    def genotype_class(self) -> Array:
        """Each individual's row of `classes`."""
        default = self.genetics.reference_class if self.genetics else 0
        return _read_only(inherited(self.rows, self.rows.mutation_class, default))

    @cached_property
    def _replayed(self) -> tuple[Array, Array]:
        if self.genetics is None:
            raise ValueError("This forest has no genotypes; its source did not record them.")
        genotype, genotypes = replay(self.rows, self.genetics)
        return _read_only(genotype), _read_only(genotypes)

    def to_frame(self) -> pd.DataFrame:
        """Make a table with one row for each individual, and the columns that exports have.

        Returns
        -------
        pandas.DataFrame
            Indexed by row. A column is there only if the forest knows it.

            - `id`, `parent`, `mate`: each one's `original_id`, and -1 for nobody.
            - `crossover_loci`: the loci that follow its crossovers, as text such as "3 7".
            - `birth`, `death`, `deme`, `fitness`: as the attributes of those names.
            - `alive`: whether it is alive at the end.
            - `genotype`: as text, in 0 and 1 where each locus has two alleles.
            - `sequence`: the genotype in the landscape's own letters.
            - `bush`: the `id` of its bush's founder, or -1 outside the bushes.
            - Then the forest's own `columns`.

        Examples
        --------
        >>> gn.from_parents([-1, 0, 0]).to_frame()
           id  parent  birth  death  alive
        0   0      -1      0    1.0  False
        1   1       0      1    inf   True
        2   2       0      1    inf   True
        """
        return frame_of(self)

    def founder_rows(self) -> IntArray:
        """For each row, that of its bush's founder, or -1 if it is in no bush founded here."""
        return founder_rows(self.pieces(), len(self))

    def bush_founders(self) -> IntArray | None:
        """For each row, the original id of its bush's founder or -1; None if that is not known."""
        if self.source_bush is not None or not self.has_classes:
            return self.source_bush
        founders = self.founder_rows()
        if self.source_id is not None and self.source_id.dtype.kind in "iu":
            inside = founders >= 0
            founders[inside] = self.source_id[founders[inside]]
        return founders

    def carried_by(self, ids: IntArray) -> dict[str, Any]:
        """The fields that a forest made of some of these rows takes with it."""
        columns = None if self.columns is None else self.columns.iloc[ids].reset_index(drop=True)
        return {
            "source_id": ids if self.source_id is None else self.source_id[ids],
            "source_bush": None if self.source_bush is None else self.source_bush[ids],
            "columns": columns,
            "caveats": self.caveats,
            "reading": self.reading,
        }

    def pieces(self, times_as_long: int = 1) -> Iterator[Piece]:
        """The forest as a `Stream` gives it."""
        parts = self._parts(times_as_long)
        oldest = oldest_named(parts, int(self.alive.min(initial=len(self))))
        for part, oldest_after in zip(parts, oldest, strict=True):
            is_last = part is parts[-1]
            yield Piece(
                rows=part,
                genetics=self.genetics,
                discrete=self.discrete,
                oldest=oldest_after,
                end=self.end if is_last else part.cohort_time[-1].item(),
                finder=self.finder,
                crossing_time=self.crossing_time,
                stopped=self.stopped if is_last else None,
            )

    def _parts(self, times_as_long: int = 1) -> list[Rows]:
        """A simulated run in whole generations. Any other forest is one part."""
        rows = self.rows
        if self.record != "all" or not (self.discrete or len(rows.victim)):
            return [rows]
        longest_step = 2 * rows.cohort_size.max(initial=0) if self.discrete else rows.step.max()
        return in_generations(rows, max(times_as_long * PIECE_ROWS, int(longest_step)))


def _read_only(column: Any) -> Any:
    column.flags.writeable = False
    return column
