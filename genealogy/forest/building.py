"""Build a forest from plain columns."""

from typing import Any

import numpy as np
import pandas as pd

from genealogy._arguments import instance, shown
from genealogy._arrays import Array, IntArray
from genealogy._jit import kernel
from genealogy.forest.forest import Forest
from genealogy.forest.genetics import Genetics, mutations_of
from genealogy.forest.rows import Rows
from genealogy.landscapes.genotypes import MAX_LENGTH, listed, pack, parse_many
from genealogy.model import Model


def from_parents(
    parent: Any,
    *,
    birth: Any = None,
    death: Any = None,
    genotypes: Any = None,
    model: Model | None = None,
    columns: pd.DataFrame | None = None,
) -> Forest:
    """A forest of your own, from each individual's parent: an earlier row, or -1 for a root.

    Rows are in order of `birth`, which defaults to the depth below the root. `death` is infinite
    for the living and NaN where unknown. Without it, generations are discrete if every child is
    born one after its parent; otherwise the leaves count as the living. `genotypes` has one for
    each individual, and `model` says what they mean. `columns` are kept with the forest.
    """
    parents = _column("parent", parent, None)
    size = len(parents)
    _refuse("parent", parents, ~np.isin(parents, np.arange(-1, size)), "is not a row or -1")
    parents = parents.astype(np.int64)
    _refuse("parent", parents, parents >= np.arange(size), "is not an earlier row")
    births = depths(parents) if birth is None else _column("birth", birth, size)
    _refuse("birth", births, ~np.isfinite(births), "is not a finite time")
    order = "birth" if birth is not None else "depth"
    _refuse(order, births, np.diff(births, prepend=births[0]) < 0, "is before the row above")
    if (np.abs(births) < 2**53).all() and (births == np.rint(births)).all():
        births = births.astype(np.int64)

    end = births[-1].item()
    stepwise = bool(((births - births[parents] == 1) | (parents < 0)).all())
    one_generation = np.where(births == end, np.inf, births + 1.0)
    if death is not None:
        deaths = _column("death", death, size).astype(np.float64)
        _refuse("death", deaths, deaths < births, "is before that individual's birth")
    elif stepwise:
        deaths = one_generation
    else:
        deaths = np.where(np.isin(np.arange(size), parents), np.nan, np.inf)
    discrete = stepwise and births.dtype.kind == "i" and np.array_equal(deaths, one_generation)
    stored: dict[str, Array] = {}
    if not discrete:
        dead = np.flatnonzero(deaths != np.inf)
        stored = {"death_row": dead, "death_time": deaths[dead]}
        end = max(end, float(deaths[np.isfinite(deaths)].max(initial=end)))

    if model is not None:
        instance("model", model, Model)
    if columns is not None:
        if len(instance("columns", columns, pd.DataFrame)) != size:
            raise ValueError(f"columns has {len(columns):,} rows; give one for each of {size:,}.")
        columns = columns.reset_index(drop=True)
    genetics = None
    if genotypes is not None:
        genetics, mutations = _genetics(parents, genotypes, model)
        stored |= mutations
    rows = Rows.of(parents, births, **stored)
    return Forest(
        rows,
        end=end,
        discrete=discrete,
        record="all" if model is not None and (discrete or death is not None) else "imported",
        genetics=genetics,
        model=model,
        columns=columns,
        **_crossing(rows, genetics),
    )


def depths(parent: IntArray) -> IntArray:
    """The number of edges from each individual up to its root."""
    depth = np.empty(len(parent), np.int64)
    fill_depths(np.where(parent < 0, 0, np.arange(len(parent)) - parent), depth)
    return depth


@kernel
def fill_depths(step: Array, depth: Array) -> None:
    """`depth` ends with these rows, and holds the depths of any earlier ones already."""
    carried = len(depth) - len(step)
    for row in range(len(step)):
        depth[carried + row] = depth[carried + row - step[row]] + 1 if step[row] else 0


def _crossing(rows: Rows, genetics: Genetics | None) -> dict[str, Any]:
    """When a portal first appears, and one of those that have it then."""
    if genetics is None or genetics.kinds is None:
        return {}
    on_portal = np.unique(rows.mutation_row[genetics.kinds.portal[rows.mutation_kind]])
    if not len(on_portal):
        return {}
    birth = rows.birth_of(on_portal)
    finder = np.random.default_rng(len(rows)).choice(on_portal[birth == birth[0]])
    return {"crossing_time": birth[0].item(), "finder": int(finder)}


def _genetics(
    parent: IntArray, genotypes: Any, model: Model | None
) -> tuple[Genetics, dict[str, Array]]:
    genotypes = listed(genotypes)
    if not hasattr(genotypes, "__len__") or len(genotypes) != len(parent):
        raise ValueError(f"genotypes={shown(genotypes)} is not one for each of {len(parent):,}.")
    if model is None:
        length = np.size(list(first) if isinstance(first := next(iter(genotypes)), str) else first)
        if not 1 <= length <= MAX_LENGTH:
            raise ValueError(f"genotypes have {length:,} loci; give from 1 to {MAX_LENGTH:,}.")
        bits = parse_many("genotypes", genotypes, length)
        kind, genetics = np.zeros(len(bits), np.int32), Genetics(bits[0].copy())
    else:
        landscape = model.landscape
        bits = parse_many("genotypes", genotypes, landscape.length, landscape.alleles)
        kind = landscape.kind_of(pack(bits))
        genetics = Genetics.of(landscape)
    source = np.where(parent[:, None] < 0, genetics.reference, bits[parent])
    return genetics, mutations_of(np.arange(len(bits)), bits ^ source, kind)


def _column(name: str, values: Any, size: int | None) -> Array:
    column = np.asarray(values)
    if column.dtype.kind not in "iuf" or column.ndim != 1:
        raise TypeError(f"{name}={shown(values)} is not allowed; give a sequence of numbers.")
    if len(column) == 0 or len(column) != (size or len(column)):
        raise ValueError(f"{name} has {len(column):,} entries; give one for each individual.")
    return column.astype(np.float64 if column.dtype.kind == "f" else np.int64)


def _refuse(name: str, values: Array, wrong: Array, cause: str) -> None:
    if wrong.any():
        row = int(wrong.argmax())
        raise ValueError(
            f"{name}[{row}]={shown(values[row])} {cause}; "
            "list individuals in order of birth, parents first."
        )
