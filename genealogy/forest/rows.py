"""The compact columns of consecutive individuals.

As in tskit's tables, an individual's id is its row. Only a parent pointer is stored for everybody.
Times of birth are run-length encoded, and mutations, crossovers and deaths are sparse lists.
"""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from genealogy._arrays import Array, FloatArray, IntArray
from genealogy._memory import require_memory

#: The locus of a crossover that stands for unknown ones, as in a pedigree. No real one precedes it.
UNKNOWN_LOCUS = 0


def _empty(dtype: type) -> Callable[[], Array]:
    return lambda: np.empty(0, dtype)


def require_column(individuals: int, bytes_each: int) -> None:
    """Refuse to derive a value for every individual if that would not fit in memory."""
    what = f"A column for {individuals:,} individuals"
    advice = "tally, bushes and survivors need none, and select takes a smaller part"
    require_memory(individuals * bytes_each, what, advice)


def step_type(longest: int) -> type[np.unsignedinteger[Any]]:
    """The narrower of the two types of `Rows.step` that holds a distance."""
    if longest >= 2**32:
        raise ValueError(f"A parent lies {longest:,} rows before its child; the limit is 2^32 - 1.")
    return np.uint16 if longest < 2**16 else np.uint32


@dataclass(frozen=True, eq=False)
class Rows:
    """Individuals `first`, `first + 1`, ..., in order of birth. Every `_row` holds ids."""

    #: The distance back to the parent's row; 0 for a root.
    step: Array
    #: A cohort is a run of rows born at one time: its first row, and that time.
    cohort_row: IntArray
    cohort_time: Array
    #: Where births come one at a time, a cohort is the n births of the generation that ends at
    #: its time, evenly spaced. This holds n, or 0 for founders. It is empty for other forests.
    cohort_births: IntArray = field(default_factory=_empty(np.int64))
    #: One entry for each bit in which a row differs from its parent, or a root from the
    #: reference genotype, in order of rows, with the genotype class that the row ends up with.
    mutation_row: IntArray = field(default_factory=_empty(np.int64))
    mutation_site: Array = field(default_factory=_empty(np.uint16))
    mutation_class: Array = field(default_factory=_empty(np.int32))
    #: Where births come one at a time, the distance back to the row that each replaced, or 0.
    victim: Array = field(default_factory=_empty(np.uint16))
    #: All other deaths, unless generations are discrete. The time is NaN where it is not known.
    death_row: IntArray = field(default_factory=_empty(np.int64))
    death_time: FloatArray = field(default_factory=_empty(np.float64))
    #: Each row's deme. It is empty if the population is not subdivided.
    deme: Array = field(default_factory=_empty(np.uint16))
    #: One entry for each crossover, in order of row and locus: the child, its mate, and the first
    #: locus after the crossover. A child has one mate, whatever its number of crossovers.
    #: A recombinant's mutations list all its differences from its parent, the mate's alleles too.
    crossover_row: IntArray = field(default_factory=_empty(np.int64))
    crossover_mate: IntArray = field(default_factory=_empty(np.int64))
    crossover_locus: Array = field(default_factory=_empty(np.uint16))
    first: int = 0

    @classmethod
    def of(cls, parent: IntArray, birth: Array, **others: Array) -> "Rows":
        """Compress plain columns, in which a root's parent is -1."""
        step = np.where(parent < 0, 0, np.arange(len(parent)) - parent)
        starts_cohort = np.ones(len(birth), np.bool_)
        starts_cohort[1:] = birth[1:] != birth[:-1]
        return cls(
            step=step.astype(step_type(int(step.max(initial=0)))),
            cohort_row=np.flatnonzero(starts_cohort),
            cohort_time=birth[starts_cohort],
            **others,  # type: ignore[arg-type]
        )

    @classmethod
    def join(cls, parts: Sequence["Rows"]) -> "Rows":
        """Rows that follow each other, as one."""
        columns = [part.columns() for part in parts]
        joined = {name: np.concatenate([part[name] for part in columns]) for name in columns[0]}
        return cls(first=parts[0].first, **joined)

    def extended(self, more: "Rows") -> "Rows":
        """With the rows that follow. These are used up, so that no large forest is held twice."""
        columns = self.columns()
        for name, new in more.columns().items():
            column = np.require(columns[name], np.result_type(columns[name], new), ["OWNDATA"])
            known = len(column)
            column.resize(known + len(new), refcheck=False)
            column[known:] = new
            columns[name] = column
        return replace(self, **columns)  # type: ignore[arg-type]

    def __len__(self) -> int:
        return len(self.step)

    @property
    def stop(self) -> int:
        """The id after the last."""
        return self.first + len(self.step)

    @property
    def cohort_size(self) -> IntArray:
        return np.diff(self.cohort_row, append=self.stop)

    def columns(self) -> dict[str, Array]:
        """The arrays by name; `Rows(first=first, **columns)` builds the rows again."""
        return {x.name: getattr(self, x.name) for x in fields(self) if x.name != "first"}

    def parent_of(self, ids: IntArray) -> IntArray:
        step = self.step[ids - self.first]
        return np.where(step == 0, -1, ids - step)

    def mated(self) -> tuple[IntArray, IntArray]:
        """The ids of the children that have a mate, each once, and those of their mates."""
        is_first = np.diff(self.crossover_row, prepend=-1) != 0
        return self.crossover_row[is_first], self.crossover_mate[is_first]

    def mate_of(self, ids: IntArray) -> IntArray:
        """Each one's mate, or -1."""
        if not len(self.crossover_row):
            return np.full(len(ids), -1)
        place = np.minimum(np.searchsorted(self.crossover_row, ids), len(self.crossover_row) - 1)
        return np.where(self.crossover_row[place] == ids, self.crossover_mate[place], -1)

    def without_crossovers(self) -> "Rows":
        """The genealogy of the first locus alone."""
        nobody = np.empty(0, np.int64)
        no_loci = np.empty(0, np.uint16)
        return replace(self, crossover_row=nobody, crossover_mate=nobody, crossover_locus=no_loci)

    def birth_of(self, ids: IntArray) -> Array:
        cohort = self._cohort_of(ids)
        if not len(self.cohort_births):
            return self.cohort_time[cohort]
        place = ids - self.cohort_row[cohort]
        return spaced_birth(self.cohort_time[cohort], place, self.cohort_births[cohort])

    def _cohort_of(self, ids: IntArray) -> IntArray:
        """If the ids are many and in order, it is quicker to search for the cohorts among them."""
        if len(ids) <= len(self.cohort_row) or (ids[1:] < ids[:-1]).any():
            return np.searchsorted(self.cohort_row, ids, side="right") - 1
        members = np.diff(np.searchsorted(ids, self.cohort_row[1:]), prepend=0, append=len(ids))
        return np.repeat(np.arange(len(members)), members)

    def born_before(self, time: float) -> int:
        """How many of these rows were born before some time."""
        ids = range(self.first, self.stop)
        return bisect_left(ids, time, key=lambda row: self.birth_of(np.array([row]))[0])

    def births(self) -> Array:
        """Every row's time of birth."""
        require_column(len(self), 32 if len(self.cohort_births) else 8)
        size = self.cohort_size
        time = np.repeat(self.cohort_time, size)
        if not len(self.cohort_births):
            return time
        # This is `spaced_birth`, in place, since a new array costs more than its arithmetic.
        to_come = np.repeat((self.cohort_row + self.cohort_births - 1).astype(np.float64), size)
        to_come -= np.arange(self.first, self.stop)
        np.maximum(to_come, 0, out=to_come)
        to_come /= np.repeat(np.maximum(self.cohort_births, 1), size)
        return np.subtract(time, to_come, out=to_come)

    def dead(self) -> IntArray:
        """Who died while these rows were born. The dead may be earlier rows."""
        if not len(self.victim):
            return self.death_row
        replaced = np.arange(self.first, self.stop)
        replaced -= self.victim
        return np.append(replaced[self.victim > 0], self.death_row)

    def deaths(self) -> tuple[IntArray, FloatArray]:
        """The same, with the time of each death, which costs several times as much."""
        if not len(self.victim):
            return self.death_row, self.death_time
        return self.dead(), np.append(self.births()[self.victim > 0], self.death_time)

    def cohorts(self, start: int, stop: int) -> "Rows":
        """A view of some cohorts. Their deaths must be listed in order of time, as a run's are."""
        first = int(self.cohort_row[start])
        last = int(self.cohort_row[stop]) if stop < len(self.cohort_row) else self.stop
        mutations = slice(*np.searchsorted(self.mutation_row, [first, last]))
        crossovers = slice(*np.searchsorted(self.crossover_row, [first, last]))
        before = self.cohort_time[start - 1] if start else -np.inf
        deaths = slice(
            *np.searchsorted(self.death_time, [before, self.cohort_time[stop - 1]], "right")
        )
        return replace(
            self,
            first=first,
            step=self.step[first - self.first : last - self.first],
            victim=self.victim[first - self.first : last - self.first],
            deme=self.deme[first - self.first : last - self.first],
            crossover_row=self.crossover_row[crossovers],
            crossover_mate=self.crossover_mate[crossovers],
            crossover_locus=self.crossover_locus[crossovers],
            death_row=self.death_row[deaths],
            death_time=self.death_time[deaths],
            cohort_births=self.cohort_births[start:stop],
            cohort_row=self.cohort_row[start:stop],
            cohort_time=self.cohort_time[start:stop],
            mutation_row=self.mutation_row[mutations],
            mutation_site=self.mutation_site[mutations],
            mutation_class=self.mutation_class[mutations],
        )


def spaced_birth(generation: Any, place: Any, births: Any) -> Any:
    """The time of birth number `place`, from 0, of the `births` that lead up to a generation."""
    return generation - np.maximum(births - place - 1, 0) / np.maximum(births, 1)
