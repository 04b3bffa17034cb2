"""Genotypes as text, as arrays of allele numbers, and packed into 64-bit words.

Locus i is the i-th character of the text, and an allele's number is its place among that locus's
letters. Every locus is packed in the same 1, 2, 4 or 8 bits, the first in the lowest of word 0.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from genealogy._arguments import shown
from genealogy._arrays import Array, IntArray

#: Mutations are stored with a 16-bit position among a genotype's bits.
MAX_LENGTH = 65_535
MAX_ALLELES = 64
#: What `encode` gives for a letter that its locus does not have.
FOREIGN = 255

#: The letters of each locus. None stands for 0 and 1 at all of them.
Alleles = tuple[str, ...] | None


def counts_of(alleles: Sequence[str] | None, length: int) -> IntArray:
    """How many alleles each locus has."""
    return np.full(length, 2) if alleles is None else np.fromiter(map(len, alleles), np.int64)


def bits_for(alleles: Sequence[str] | None) -> int:
    """The bits in which each locus is packed."""
    most = 2 if alleles is None else max(map(len, alleles))
    return next(bits for bits in (1, 2, 4, 8) if most <= 1 << bits)


def as_bits(genotypes: Array, bits: int) -> Array:
    """Rows of allele numbers as rows of 0 and 1, with `bits` of them for each locus."""
    if bits == 1:
        return genotypes
    each = np.unpackbits(genotypes[..., None].astype(np.uint8), -1, bits, bitorder="little")
    return each.reshape(len(genotypes), genotypes.shape[1] * bits)


def pack(genotypes: Array, bits: int = 1) -> Array:
    """Rows of allele numbers as rows of words."""
    rows, used = len(genotypes), genotypes.shape[1] * bits
    packed = np.zeros((rows, 8 * -(-used // 64)), np.uint8)
    if bits == 1:
        packed[:, : -(-used // 8)] = np.packbits(genotypes, axis=1, bitorder="little")
    else:
        for place in range(8 // bits):
            loci = genotypes[:, place :: 8 // bits].astype(np.uint8, copy=False)
            packed[:, : loci.shape[1]] |= loci << place * bits
    return packed.view("<u8")


def unpack(words: Array, length: int, bits: int = 1) -> Array:
    """Rows of words as rows of allele numbers."""
    octets = np.ascontiguousarray(words, "<u8").view(np.uint8)
    if bits == 1:
        return np.unpackbits(octets, axis=1, count=length, bitorder="little")
    genotypes = np.empty((len(words), length), np.uint8)
    for place in range(8 // bits):
        loci = genotypes[:, place :: 8 // bits]
        loci[:] = octets[:, : loci.shape[1]] >> place * bits
    genotypes &= (1 << bits) - 1
    return genotypes


def keys_of(words: Array) -> Array:
    """Packed genotypes as single values, which can be sorted and searched."""
    return np.ascontiguousarray(words).view(f"S{8 * words.shape[1]}").ravel()


def distinct(words: Array) -> Array:
    """Packed genotypes without repeats."""
    return words[np.unique(keys_of(words), return_index=True)[1]] if len(words) > 1 else words


def differences(changed: Array, bits: int = 1) -> Array:
    """The number of loci that are not zero in the XOR of packed genotypes: their distance."""
    for shift in (1, 2, 4)[: bits.bit_length() - 1]:
        changed = changed | changed >> np.uint64(shift)
    lowest_bits = np.uint64((2**64 - 1) // (2**bits - 1))
    return np.bitwise_count(changed & lowest_bits).sum(axis=-1, dtype=np.int64)


def neighbors_of(genotypes: Array, counts: IntArray) -> tuple[Array, IntArray]:
    """The K mutants of each genotype at one locus, as (n, K, length), and the K loci."""
    locus = np.repeat(np.arange(len(counts)), counts - 1)
    mutant = np.arange(len(locus))
    shift = 1 + mutant - np.searchsorted(locus, locus)
    mutants = np.repeat(genotypes[:, None], len(locus), axis=1)
    mutants[:, mutant, locus] = (genotypes[:, locus] + shift) % counts[locus]
    return mutants, locus


def code_points(texts: Sequence[str] | Array, width: int) -> Array:
    """Texts as rows of numbers. Short ones are filled up with zeros."""
    return np.array(texts, f"U{width}").view(np.uint32).reshape(-1, width)


def spell(genotypes: Array, alleles: Sequence[str] | None = None) -> list[str]:
    """Rows of allele numbers as text, in each locus's own letters if it has any."""
    length = genotypes.shape[1]
    if alleles is None:
        chosen = genotypes.astype(np.uint32) + ord("0")
    else:
        chosen = _letters(tuple(alleles))[np.arange(length), genotypes]
    return np.ascontiguousarray(chosen).view(f"U{length}").ravel().tolist()


@lru_cache(maxsize=4)
def _letters(alleles: tuple[str, ...]) -> Array:
    return code_points(alleles, max(map(len, alleles)))


def encode(letters: Array, alleles: Sequence[str] | None) -> Array:
    """Rows of code points as rows of allele numbers, or of `FOREIGN`."""
    known = code_points(["01"], 2) if alleles is None else code_points(alleles, MAX_ALLELES)
    genotypes = np.full(letters.shape, FOREIGN, np.uint8)
    if letters.dtype == np.uint8 and len(letters) > 256:  # a look-up table is then the smaller
        every = np.arange(256)[:, None].repeat(letters.shape[1], axis=1)
        for locus, table in enumerate(encode(every, alleles).T):
            genotypes[:, locus] = table.take(letters[:, locus])
        return genotypes
    for allele in np.flatnonzero(known.any(axis=0)):
        genotypes[(letters == known[:, allele]) & (known[:, allele] > 0)] = allele
    return genotypes


def checked_alleles(alleles: Any, length: int, name: str = "alleles") -> tuple[str, ...]:
    """The letters of each locus, given as one text for all loci or as one for each."""
    if isinstance(alleles, str):
        each = (alleles,) * length
    else:
        each = tuple(alleles) if np.iterable(alleles) and not isinstance(alleles, set) else ()
    if len(each) != length or not all(map(_is_alphabet, each)):
        raise ValueError(
            f"{name}={shown(alleles)} is not allowed; give up to {MAX_ALLELES} different letters, "
            f"either for all loci, such as 'ACGT', or for each of the {length:,}, such as "
            "['AG', 'CT']."
        )
    if length > (most := MAX_LENGTH // bits_for(each)):
        raise ValueError(
            f"The genotypes have {length:,} loci, and with {max(map(len, each))} alleles at a "
            f"locus the limit is {most:,}."
        )
    return tuple(map(str, each))


def _is_alphabet(letters: object) -> bool:
    return (
        isinstance(letters, str)
        and 1 <= len(letters) == len(set(letters)) <= MAX_ALLELES
        and letters.isprintable()
        and " " not in letters
    )


def parse(name: str, value: object, length: int, alleles: Sequence[str] | None = None) -> Array:
    """One genotype, given as text or as a sequence of allele numbers."""
    value, counts, cause = listed(value), counts_of(alleles, length), ""
    if isinstance(value, str) and len(text := value.strip()) == length:
        letters = code_points([text], length)
        genotype = encode(letters, alleles)[0]
        if (genotype < counts).all():
            return genotype
        as_digits = encode(letters, None)[0]  # 0 and 1 may stand for any two alleles
        if counts.max() <= 2 and (as_digits < counts).all():
            return as_digits
        if alleles is not None:
            locus = int(genotype.argmax())
            cause = f", whose locus {locus + 1} has {', '.join(alleles[locus])}"
    elif isinstance(value, list | tuple | np.ndarray):
        array = np.array(value, object)
        if array.shape == (length,) and all(
            np.isscalar(allele) and allele in range(count)
            for allele, count in zip(array, counts, strict=True)
        ):
            return array.astype(np.uint8)
    example = spell(np.zeros((1, length), np.uint8), alleles)[0]
    error = ValueError if isinstance(value, str | list | tuple | np.ndarray) else TypeError
    raise error(
        f"{name}={shown(value)} is not a genotype of this landscape{cause}; "
        f"give text with one allele for each of its {length} loci, such as {shown(example)}."
    )


def listed(values: Any) -> Any:
    """Iterators as lists, so that reading them uses nothing up, and pandas objects as arrays."""
    if isinstance(values, Iterator):
        return list(values)
    return values.to_numpy() if hasattr(values, "to_numpy") else values


def parse_many(name: str, values: Any, length: int, alleles: Sequence[str] | None = None) -> Array:
    """One genotype or a collection of them, as an (n, length) array."""
    values, counts = listed(values), counts_of(alleles, length)
    if isinstance(values, np.ndarray) and values.shape[1:] == (length,):
        within = values.dtype.kind in "biuf" and ((values >= 0) & (values < counts)).all()
        if within and np.array_equal(genotypes := values.astype(np.uint8, copy=False), values):
            return genotypes
        allowed = "0 and 1" if (counts == 2).all() else "the numbers of its loci's alleles, from 0"
        raise ValueError(f"{name} holds values other than {allowed}; a genotype has only those.")
    several = [values] if is_single(values) else list(values)
    if all(isinstance(value, str) and len(value) == length for value in several):
        genotypes = encode(code_points(several, length), alleles)
        if (genotypes < counts).all():
            return genotypes
    rows = [parse(name, value, length, alleles) for value in several]
    return np.array(rows, np.uint8).reshape(-1, length)


def is_single(value: object) -> bool:
    """Whether a value stands for one genotype rather than a collection."""
    if isinstance(value, str) or not np.iterable(value):
        return True
    return isinstance(next(iter(value), None), int | float | np.number | np.bool_)


def counted(words: Array, counts: IntArray) -> tuple[Array, IntArray]:
    """Packed genotypes in order and without repeats, and the total count of each."""
    order = np.lexsort(words.T[::-1])  # many times quicker than `np.unique` along an axis
    words, is_first = words[order], np.ones(len(words), np.bool_)
    is_first[1:] = (words[1:] != words[:-1]).any(axis=1)
    return words[is_first], np.add.reduceat(counts[order], np.flatnonzero(is_first), dtype=np.int64)
