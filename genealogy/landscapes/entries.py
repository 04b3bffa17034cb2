"""Turn a user's genotypes and values into one fitness for every genotype."""

import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from genealogy._arguments import number, shown
from genealogy._arrays import Array, FloatArray
from genealogy.landscapes.genotypes import spell
from genealogy.landscapes.hypercube import genotypes_at, index_of
from genealogy.landscapes.kinds import MAX_FITNESS
from genealogy.landscapes.scales import as_fitness

MAX_TABLE_LENGTH = 22

Alleles = tuple[str, ...] | None


def dense_values(
    values: Any, scale: str, missing: float | None, alleles: Sequence[str] | None
) -> tuple[FloatArray, Alleles]:
    """Linear fitness by genotype index, and each locus's letters. A NaN counts as missing."""
    if missing is not None:
        missing = number("missing", missing, minimum=0, maximum=MAX_FITNESS)
    if isinstance(values, np.ndarray) and values.ndim and values.shape == (2,) * values.ndim:
        length = _checked_length(values.ndim)
        letters = _checked_alleles(alleles, length)
        dense = _numbers(values.ravel(order="F"))
    else:
        keys, measured = _entries(values)
        genotypes, letters = _genotypes(keys, alleles)
        length = genotypes.shape[1]
        dense = _scatter(keys, index_of(genotypes), measured, length)

    def name_of(index: int) -> str:
        return spell(genotypes_at(np.array([index]), length), letters)[0]

    absent = np.isnan(dense)
    fitness = as_fitness(np.where(absent, 0.0, dense), scale, name_of)
    if absent.any():
        if missing is None:
            raise ValueError(
                f"{absent.sum():,} of the {len(dense):,} genotypes have no fitness, among them "
                f"{name_of(int(absent.argmax()))}. Give them one with missing= (0 is lethal)."
            )
        fitness[absent] = missing
    return fitness, letters


def _entries(values: Any) -> tuple[list[str], FloatArray]:
    if {"genotype", "fitness"} <= set(getattr(values, "columns", ())):
        keys, measured = values["genotype"], values["fitness"]
    elif isinstance(values, Mapping):
        keys, measured = values.keys(), values.values()
    elif hasattr(values, "to_numpy") and values.ndim == 1:
        keys, measured = values.index, values
    else:
        raise TypeError(
            f"values={shown(values)} is not allowed; give a mapping or Series from genotype to "
            "fitness, a DataFrame with the columns 'genotype' and 'fitness', or an array of "
            "shape (2, 2, ...)."
        )
    return [_text(key) for key in keys], _numbers(np.fromiter(measured, object))


def _text(key: object) -> str:
    if isinstance(key, str):
        return key.strip()
    if isinstance(key, tuple | list | np.ndarray):
        parts = [
            f"{float(part):g}" if isinstance(part, numbers.Real | np.bool_) else str(part)
            for part in key
        ]
        if all(len(part) == 1 for part in parts):
            return "".join(parts)
    raise TypeError(
        f"The genotype {shown(key)} is not allowed; give text, such as '0110', or a tuple of 0 "
        "and 1. A number has lost its leading zeros."
    )


def _numbers(values: Array) -> FloatArray:
    if values.dtype.kind not in "iuf":
        for value in values:
            if isinstance(value, bool) or not isinstance(value, numbers.Real):
                raise TypeError(f"The fitness {shown(value)} is not allowed; give numbers.")
    return values.astype(np.float64)


def _genotypes(keys: list[str], alleles: Sequence[str] | None) -> tuple[Array, Alleles]:
    if not keys:
        raise ValueError("values is empty; give a fitness for each genotype.")
    length = _checked_length(len(keys[0]))
    for key in keys:
        if len(key) != length:
            raise ValueError(
                f"Genotypes {shown(keys[0])} and {shown(key)} differ in length; "
                "give one letter for every locus, with any leading zeros."
            )
    letters = np.array(keys, f"U{length}").view("U1").reshape(-1, length)
    found = ["".join(np.unique(column)) for column in letters.T]
    pairs = _checked_alleles(alleles, length) or [_pair(seen) for seen in found]
    for locus, (seen, pair) in enumerate(zip(found, pairs, strict=True), 1):
        if len(pair) != 2 or not set(seen) <= set(pair):
            raise ValueError(
                f"Locus {locus} has the allele{'s' * (len(seen) > 1)} {', '.join(seen)}, and a "
                "landscape needs two at each locus. Choose them with alleles=, one pair of "
                "letters for each locus, and keep only the genotypes made of those."
            )
    genotypes = letters == np.array([pair[1] for pair in pairs])
    return genotypes.astype(np.uint8), _checked_alleles(pairs, length)


def _pair(seen: str) -> str:
    return "01" if set(seen) <= {"0", "1"} else seen


def _scatter(keys: list[str], index: Array, measured: FloatArray, length: int) -> FloatArray:
    dense = np.full(1 << length, np.nan)
    known = np.flatnonzero(~np.isnan(measured))
    dense[index[known]] = measured[known]
    for row in known[dense[index[known]] != measured[known]][:1]:
        raise ValueError(
            f"Genotype {keys[row]} has the two values {measured[row]} and {dense[index[row]]}; "
            "keep one, or average them."
        )
    return dense


def _checked_length(length: int) -> int:
    if not 1 <= length <= MAX_TABLE_LENGTH:
        raise ValueError(
            f"The genotypes have {length} loci, and a table holds from 1 to {MAX_TABLE_LENGTH}; "
            "for longer ones use a FitnessFunction."
        )
    return length


def _checked_alleles(alleles: Any, length: int) -> Alleles:
    if alleles is None:
        return None
    pairs = tuple(alleles) if np.iterable(alleles) else ()
    if len(pairs) != length or not all(
        isinstance(pair, str) and len(pair) == len(set(pair)) == 2 for pair in pairs
    ):
        raise ValueError(
            f"alleles={shown(alleles)} is not allowed; give two different letters for each of "
            f"the {length} loci, such as ['AG', 'CT']."
        )
    return None if set(pairs) == {"01"} else pairs
