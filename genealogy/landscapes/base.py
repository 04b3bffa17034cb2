"""What the engine, the analyses and the files ask of every landscape."""

import math
from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numba.extending import overload

from genealogy._arrays import Array, FloatArray, IntArray, Whole
from genealogy._jit import INLINE, kernel, tuple_class
from genealogy._public import Public
from genealogy._reading import Reading
from genealogy.genetics.classes import GenotypeClasses
from genealogy.genetics.hamming_classes import HammingClasses
from genealogy.genetics.hypercube import genotypes_at
from genealogy.genetics.mutation import Mutation
from genealogy.genetics.state_space import LevelValley, StateSpace
from genealogy.landscapes.genotypes import (
    Alleles,
    bits_for,
    counts_of,
    is_single,
    listed,
    pack,
    parse_many,
    spell,
    unpack,
)
from genealogy.landscapes.spaces import FEW_GENOTYPES, MAX_LISTED, AllGenotypes
from genealogy.landscapes.steps import Step

F = TypeVar("F", bound=Callable[..., int])

_CLASSIFIERS: dict[type, Callable[..., int]] = {}


class Landscape(Public):
    """A map from genotype to fitness, with the genotype that a population starts from."""

    #: The number of loci in a genotype.
    length: int
    #: The letters of each locus, where they are not 0 and 1.
    alleles: Alleles = None
    #: The fraction of the start's fitness within which a genotype is on the peak, if one was given.
    neutral: float | None = None
    #: Whether classes are added as genotypes are met, so that their numbers depend on past runs.
    open_ended = False
    #: Whether a population starts on the reference, and no other genotype shares its class.
    starts_uniform = True
    #: Whether each new genotype costs a call of the user's function.
    calls_function = False
    #: How much work the theory puts into a sample of it, where it cannot list it.
    sampling_effort = 1.0
    #: How its file was read, if it came from one.
    reading: Reading | None = None
    #: The `GenotypeCache` of the classes met so far, on an open-ended landscape.
    _cache: Any = None

    @property
    @abstractmethod
    def classes(self) -> GenotypeClasses:
        """What each genotype class means."""

    @property
    @abstractmethod
    def rules(self) -> Any:
        """The named tuple with which `classify` finds a genotype's class."""

    @abstractmethod
    def parameters(self) -> dict[str, Any]:
        """The arguments that build this landscape again: plain values and arrays."""

    def state_space(self, mutation: Mutation, most_genotypes: int | None = None) -> StateSpace:
        """Its genotype classes with this mutation among them, for the theory and the estimators.

        A landscape that is known only by its genotypes lists up to `most_genotypes` of them.
        """
        if self.level_valley is not None and mutation.uniform:
            return HammingClasses(self.level_valley, mutation.rate)
        if most_genotypes is None:
            most_genotypes = MAX_LISTED if mutation.uniform else FEW_GENOTYPES
        return AllGenotypes(self, mutation, listable=self.size <= most_genotypes)

    @property
    def level_valley(self) -> LevelValley | None:
        """Its shape, if it is a level valley whose `classes` are the `hamming_classes` of that."""
        return None

    @property
    def steps(self) -> tuple[Step, ...]:
        """The step of each epoch, if a population climbs it in epochs, from a random start."""
        return ()

    def pattern(self, epoch: int) -> Array:
        """The leading alleles that all genotypes on the step of an epoch share."""
        return np.empty(0, np.uint8)

    @property
    def has_epochs(self) -> bool:
        return bool(self.steps)

    @property
    def step(self) -> Step | None:
        """The step that the population waits on, if this is one epoch of a staircase."""
        return None

    @property
    def underlying(self) -> "Landscape":
        """The user's landscape, where this one is a view of it."""
        return self

    def facts(self) -> dict[str, str]:
        """A few short texts by name, for which no new genotype is evaluated."""
        fewest, most = self.allele_counts.min(), self.allele_counts.max()
        letters = f"{fewest} to {most}" if fewest < most else most
        return {"loci": f"{self.length:,}, with {letters} alleles each"}

    @cached_property
    def size(self) -> int:
        """The number of genotypes."""
        return math.prod(self.allele_counts.tolist())

    @cached_property
    def allele_counts(self) -> IntArray:
        return counts_of(self.alleles, self.length)

    @cached_property
    def bits(self) -> int:
        """The bits in which each locus is packed."""
        return bits_for(self.alleles)

    def pack(self, genotypes: Array) -> Array:
        return pack(genotypes, self.bits)

    def unpack(self, words: Array) -> Array:
        return unpack(words, self.length, self.bits)

    def spell(self, genotypes: Array) -> list[str]:
        return spell(genotypes, self.alleles)

    def fitness(self, genotypes: Any) -> FloatArray | float:
        """The fitness of one genotype, or of each of several.

        Parameters
        ----------
        genotypes : str, sequence of int, or a collection of those
            Text with a letter for each locus, or allele numbers.

        Returns
        -------
        float or numpy.ndarray
            One fitness for each genotype.
        """
        genotypes = listed(genotypes)
        words = self.pack(parse_many("genotypes", genotypes, self.length, self.alleles))
        fitness = self.fitness_of(words)
        return float(fitness[0]) if is_single(genotypes) else fitness

    def fitness_of(self, words: Array) -> FloatArray:
        """The fitness of each packed genotype."""
        index = self.class_of(words)  # first, since it may add classes
        return self.classes.fitness[index]

    def class_of(self, words: Array) -> Array:
        """The class of each packed genotype."""
        return classify_all(self.rules, words)

    def classes_at(self, genotypes: Array) -> GenotypeClasses:
        """A table of classes with one row for each of these genotypes."""
        rows = self.class_of(self.pack(genotypes))  # first, since it may add classes
        return self.classes.take(rows)

    def classes_of_all_genotypes(self) -> GenotypeClasses:
        """The same for every genotype, in the order of `genetics.hypercube`."""
        return self.classes_at(genotypes_at(np.arange(self.size), self.allele_counts))

    def tabulate(self) -> "Landscape":
        """The same landscape with all its classes listed, which an `open_ended` one lacks."""
        return self

    def named_portals(self) -> Array:
        """The genotypes that are portals by definition, and not by their fitness."""
        if self.level_valley is None:
            return np.empty((0, self.length), np.uint8)
        return (np.arange(self.length) < self.level_valley.width).astype(np.uint8)[None]

    def known_portals(self) -> Array | None:
        """The portals that are known without a search, or None if it takes one."""
        named = self.named_portals()
        return named if len(named) else None

    @property
    def has_start(self) -> bool:
        """False for a table whose start has yet to be chosen."""
        return True

    @property
    def reference(self) -> Array:
        """The genotype that a forest counts mutations from: the start, if there is one."""
        return np.zeros(self.length, np.uint8)

    @cached_property
    def reference_class(self) -> int:
        return int(self.class_of(self.pack(self.reference[None]))[0])

    def founders(self, size: int, rng: np.random.Generator) -> Array:
        """The genotypes of generation 0."""
        return np.broadcast_to(self.reference, (size, self.length))

    def founder_counts(self, size: int, rng: np.random.Generator) -> tuple[Array, IntArray]:
        """The same distribution, as distinct packed genotypes and the count of each."""
        return self.pack(self.reference[None]), np.array([size])

    @property
    def has_portal(self) -> bool:
        """False if no run can ever reach a portal."""
        return bool(self.classes.portal.any())

    @property
    def levels(self) -> Array:
        """Each class's fitness class. Level 0 is kept for the reference genotype alone."""
        return self._cache.levels if self._cache else self._listed_levels

    @cached_property
    def _listed_levels(self) -> Array:
        level = 1 + np.unique(self.classes.fitness, return_inverse=True)[1].astype(np.uint32)
        if self.starts_uniform:
            level[self.reference_class] = 0
        return level

    @property
    def neighbor_classes(self) -> Array | None:
        """The class of the reference's mutant at each site, where that is known for free."""
        return None

    def for_kernels(self) -> tuple[tuple[Any, ...], GenotypeClasses, Array]:
        """The rules, with classes and levels that cover every class those rules can return."""
        return self._cache.for_kernels() if self._cache else (self.rules, self.classes, self.levels)


def classify(rules: tuple[Any, ...], words: Array, row: Whole) -> int:
    """The class of the genotype in `words[row]`, or -1 if the landscape has yet to evaluate it."""
    return _CLASSIFIERS[type(rules)](rules, words, row)


def classify_all(rules: tuple[Any, ...], words: Array) -> Array:
    index = np.empty(len(words), np.int32)
    _classify_all(rules, np.ascontiguousarray(words), index)
    return index


def classifier(rules: type) -> Callable[[F], F]:
    """Make a function the `classify` of the landscapes whose rules are this named tuple."""

    def register(function: F) -> F:
        _CLASSIFIERS[rules] = function
        return function

    return register


@overload(classify, jit_options=INLINE, strict=False)
def _choose_classifier(rules: Any, words: Any, row: Any) -> Callable[..., int]:
    return _CLASSIFIERS[tuple_class(rules, _CLASSIFIERS)]


@kernel
def _classify_all(rules: tuple[Any, ...], words: Array, index: Array) -> None:
    for row in range(len(index)):
        index[row] = classify(rules, words, np.uint64(row))
