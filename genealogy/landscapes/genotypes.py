"""Genotypes as text, as arrays of 0 and 1, and packed into 64-bit words.

Site i is the i-th character of the text and bit i % 64 of word i // 64.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from genealogy._arguments import shown
from genealogy._arrays import Array

#: Mutations are stored with a 16-bit site.
MAX_LENGTH = 65_535


def pack(genotypes: Array) -> Array:
    """Rows of 0 and 1 as rows of words."""
    rows, length = genotypes.shape
    packed = np.zeros((rows, 8 * -(-length // 64)), np.uint8)
    packed[:, : -(-length // 8)] = np.packbits(genotypes, axis=1, bitorder="little")
    return packed.view("<u8")


def unpack(words: Array, length: int) -> Array:
    """Rows of words as rows of 0 and 1."""
    octets = np.ascontiguousarray(words, "<u8").view(np.uint8)
    return np.unpackbits(octets, axis=1, count=length, bitorder="little")


def spell(genotypes: Array, alleles: Sequence[str] | None = None) -> list[str]:
    """Rows of 0 and 1 as text, in each locus's own two letters if it has any."""
    length = genotypes.shape[1]
    letters = np.array([list(pair) for pair in alleles or ["01"] * length], "U1")
    chosen = np.ascontiguousarray(letters[np.arange(length), genotypes])
    return list(map(str, chosen.view(f"U{length}").ravel()))


def parse(name: str, value: object, length: int, alleles: Sequence[str] | None = None) -> Array:
    """One genotype, given as text or as a sequence of 0 and 1."""
    value = listed(value)
    if isinstance(value, str):
        text = value.strip()
        for pairs in filter(None, (alleles, ["01"] * length)):
            bits = [pair.find(letter) for letter, pair in zip(text, pairs, strict=False)]
            if len(text) == length and min(bits) >= 0:
                return np.array(bits, np.uint8)
    elif isinstance(value, list | tuple | np.ndarray):
        array = np.array(value, object)
        if array.shape == (length,) and all(np.isscalar(bit) and bit in (0, 1) for bit in array):
            return array.astype(np.uint8)
    example = spell(np.zeros((1, length), np.uint8), alleles)[0]
    error = ValueError if isinstance(value, str | list | tuple | np.ndarray) else TypeError
    raise error(
        f"{name}={shown(value)} is not a genotype of this landscape; "
        f"give text with one allele for each of its {length} loci, such as {shown(example)}."
    )


def listed(values: Any) -> Any:
    """Iterators as lists, so that a look uses nothing up, and pandas objects as arrays."""
    if isinstance(values, Iterator):
        return list(values)
    return values.to_numpy() if hasattr(values, "to_numpy") else values


def parse_many(name: str, values: Any, length: int, alleles: Sequence[str] | None = None) -> Array:
    """One genotype or a collection of them, as an (n, length) array."""
    values = listed(values)
    if isinstance(values, np.ndarray) and values.shape[1:] == (length,):
        if values.dtype.kind in "biuf" and ((values == 0) | (values == 1)).all():
            return values.astype(np.uint8, copy=False)
        raise ValueError(f"{name} holds values other than 0 and 1; a genotype has only those.")
    several = [values] if is_single(values) else list(values)
    rows = [parse(name, value, length, alleles) for value in several]
    return np.array(rows, np.uint8).reshape(-1, length)


def is_single(value: object) -> bool:
    """Whether a value stands for one genotype rather than a collection."""
    if isinstance(value, str) or not np.iterable(value):
        return True
    return isinstance(next(iter(value), None), int | float | np.number | np.bool_)
