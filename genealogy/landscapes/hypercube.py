"""Operations on arrays that hold one value for each of the 2^L genotypes."""

from collections.abc import Iterator

import numpy as np

from genealogy._arrays import Array, BoolArray
from genealogy.landscapes.genotypes import pack, unpack
from genealogy.landscapes.kinds import UNKNOWN


def index_of(genotypes: Array) -> Array:
    """Each genotype's position in such an array: site i is bit i."""
    return pack(genotypes)[:, 0].astype(np.int64)


def genotypes_at(indices: Array, length: int) -> Array:
    """The genotypes at some positions, as rows of 0 and 1."""
    return unpack(np.asarray(indices, np.uint64).reshape(-1, 1), length)


def neighbors(values: Array) -> Iterator[Array]:
    """For each site in turn, the value of every genotype's mutant at that site."""
    for site in range(len(values).bit_length() - 1):
        yield values.reshape(-1, 2, 1 << site)[:, ::-1].ravel()


def distance_to(targets: BoolArray) -> Array:
    """Each genotype's Hamming distance to the nearest target."""
    if not targets.any():
        return np.full(len(targets), UNKNOWN, np.int8)
    distance = np.where(targets, 0, 64).astype(np.int8)
    for site in range(len(targets).bit_length() - 1):  # the distance is a sum over sites
        pairs = distance.reshape(-1, 2, 1 << site)
        np.minimum(pairs, pairs[:, ::-1] + 1, out=pairs)
    return distance
