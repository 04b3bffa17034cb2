"""What tables and functions share: a start, whose fitness says what every other genotype is."""

from abc import abstractmethod
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from genealogy._arguments import number, shown
from genealogy._arrays import Array, BoolArray, FloatArray, IntArray
from genealogy._bits import count_ones
from genealogy._jit import kernel
from genealogy._plain import rounded
from genealogy.genetics import hypercube
from genealogy.genetics.classes import PEAK, PORTAL, UNKNOWN, VALLEY, GenotypeClasses
from genealogy.landscapes.base import Landscape, classifier
from genealogy.landscapes.genotype_cache import GenotypeCache
from genealogy.landscapes.genotypes import parse, parse_many
from genealogy.landscapes.spaces import MAX_LISTED

_AT_ONCE = 1 << 16
#: A genotype's role, by whether its fitness is below, on or above the peak. Where the portals are
#: named, it is also by whether the genotype is one of them.
_ROLES = np.array([VALLEY, PEAK, PORTAL], np.uint8)
_ROLES_IF_NAMED = np.array([[VALLEY, VALLEY | PORTAL], [PEAK, PORTAL], [0, PORTAL]], np.uint8)


class ListRules(NamedTuple):
    bits: int
    strides: IntArray  # none where every locus has two alleles, so that the word is the index


class Sequences(Landscape):
    """A landscape on which every genotype is a class of its own.

    The peak is every genotype whose fitness is within the fraction `neutral` of the start's. Those
    below are the valley, and those above the portals, unless `portals` names them. Where all
    genotypes are listed a class is an index into `values`; an `open_ended` one numbers them as met.
    """

    start: str | None = None
    portals: tuple[str, ...] | None = None
    _most_listed = MAX_LISTED

    def _begin(self, start: object, portals: object, neutral: object) -> None:
        if neutral is not None:
            self.neutral = number("neutral", neutral, minimum=0, maximum=1)
        if start is not None:
            self.start = self.spell(parse("start", start, self.length, self.alleles)[None])[0]
        if portals is not None:
            self.portals = tuple(sorted(set(self.spell(self._parsed(portals)))))
            if not self.portals or self.start in self.portals:
                raise ValueError(
                    f"portals={shown(portals)} is not allowed; name one or more genotypes other "
                    "than the start, or leave it out to use all that are fitter than the start."
                )
        self._open_cache()

    def _parsed(self, portals: object) -> Array:
        return parse_many("portals", portals, self.length, self.alleles)

    def _open_cache(self) -> None:
        if self.open_ended and self.start is not None:
            fitness = self._evaluate(self._start)
            self.start_fitness = float(fitness[0])
            self._cache = GenotypeCache(self._start, self._describe(self._start, fitness))

    def __getstate__(self) -> dict[str, Any]:
        """A copy has met no genotype but the start."""
        return {name: value for name, value in vars(self).items() if name != "_cache"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._open_cache()

    @abstractmethod
    def _evaluate(self, words: Array) -> FloatArray:
        """The fitness of each packed genotype."""

    @abstractmethod
    def tabulate(self) -> Any:
        """The same landscape as a table that lists every genotype."""

    def classes_of_all_genotypes(self) -> GenotypeClasses:
        return self.tabulate().classes

    def named_portals(self) -> Array:
        return self._parsed(self.portals or ())

    def facts(self) -> dict[str, str]:
        facts = {"source": rounded(repr(self))} | super().facts()
        if self.start is None:
            return facts | {"start": "none yet; local_peaks lists the candidates"}
        facts["start"] = f"{shown(self.start)}, fitness {self.start_fitness:.4g}"
        facts["portals"] = shown(self.portals) if self.portals else "all that are fitter"
        if (distance := self.classes.portal_distance[self.reference_class]) > 0:
            facts["nearest portal"] = f"at distance {distance:,}"
        return facts

    @cached_property
    def values(self) -> FloatArray:
        """The fitness of every genotype, by its index."""
        if self.size > self._most_listed:
            raise ValueError(
                f"This needs the fitness of every genotype, and length={self.length} has too "
                f"many; it works for up to {self._most_listed:,} genotypes."
            )
        values = np.empty(self.size)
        for first in range(0, self.size, _AT_ONCE):
            indices = np.arange(first, min(first + _AT_ONCE, self.size))
            values[indices] = self.fitness_of(self.pack(self.genotypes_at(indices)))
        return values

    def index_of(self, genotypes: Array) -> IntArray:
        return hypercube.index_of(genotypes, self.allele_counts)

    def genotypes_at(self, indices: Array) -> Array:
        return hypercube.genotypes_at(indices, self.allele_counts)

    def names(self, indices: Array) -> list[str]:
        """The genotypes at some indices, as text."""
        return self.spell(self.genotypes_at(indices))

    @property
    def has_start(self) -> bool:
        return self.start is not None

    @property
    def reference(self) -> Array:
        return self._reference.copy()

    @cached_property
    def _reference(self) -> Array:
        if self.start is None:
            raise ValueError(
                "This landscape has no start; give start= the genotype that the population "
                "begins at. local_peaks(landscape) lists the candidates."
            )
        return parse("start", self.start, self.length, self.alleles)

    @cached_property
    def _start(self) -> Array:
        return self.pack(self.reference[None])

    @cached_property
    def start_index(self) -> int:
        return int(self.index_of(self.reference[None])[0])

    @cached_property
    def start_fitness(self) -> float:
        return float(self.fitness_of(self._start)[0])

    def neutral_range(self, fitness: Any) -> tuple[Any, Any]:
        """The least and the greatest fitness that count as equal to some other."""
        tolerance = (self.neutral + 1e-15) * fitness if self.neutral else 0.0  # for its rounding
        return fitness - tolerance, fitness + tolerance

    def is_fitter(self, fitness: Any) -> BoolArray:
        """Whether a fitness lies above the peak."""
        return fitness > self.neutral_range(self.start_fitness)[1]

    @property
    def classes(self) -> GenotypeClasses:
        return self._cache.classes if self._cache else self._listed_classes

    @property
    def rules(self) -> Any:
        return self._cache.rules if self._cache else self._listed_rules

    @cached_property
    def _listed_rules(self) -> ListRules:
        strides = hypercube.strides_of(self.allele_counts)
        return ListRules(self.bits, strides[:0] if (self.allele_counts == 2).all() else strides)

    def class_of(self, words: Array) -> Array:
        if self._cache:
            return self._cache.class_of(words, self._describe_new)
        if (self.allele_counts == 2).all():
            return words[:, 0].astype(np.int32)
        return self.index_of(self.unpack(words)).astype(np.int32)

    def _describe_new(self, words: Array) -> GenotypeClasses:
        return self._describe(words, self._evaluate(words))

    @cached_property
    def _listed_classes(self) -> GenotypeClasses:
        portal, start = self.is_fitter(self.values), np.zeros(self.size, np.bool_)
        if self.portals is not None:
            portal[:] = False
            portal[self.index_of(self._parsed(self.portals))] = True
        start[self.start_index] = True
        portal_distance = hypercube.distance_to(portal, self.allele_counts)
        peak_distance = hypercube.distance_to(start, self.allele_counts)
        return self._classes_of(self.values, peak_distance, portal_distance)

    def _describe(self, words: Array, fitness: FloatArray) -> GenotypeClasses:
        peak_distance = np.empty(len(words), np.int32)
        _nearest(words, self._start, self.bits, peak_distance)
        return self._classes_of(fitness, peak_distance, self._portal_distance(words))

    def _portal_distance(self, words: Array) -> Array:
        distance = np.empty(len(words), np.int32)
        _nearest(np.ascontiguousarray(words), self._packed_portals, self.bits, distance)
        return distance

    @cached_property
    def _packed_portals(self) -> Array:
        return self.pack(self.named_portals())

    @cached_property
    def _peak_edges(self) -> FloatArray:
        """The least fitness on the peak, and the least above it."""
        least, greatest = self.neutral_range(self.start_fitness)
        return np.array([least, np.nextafter(greatest, np.inf)])

    def _classes_of(
        self, fitness: FloatArray, peak_distance: Array, portal_distance: Array
    ) -> GenotypeClasses:
        band = self._peak_edges.searchsorted(fitness, side="right")
        if self.portals is None:
            role = _ROLES.take(band)
        else:
            role = _ROLES_IF_NAMED[band, (portal_distance == 0).view(np.uint8)]
        epoch = np.empty(len(role), np.int32)
        epoch.fill(1)
        return GenotypeClasses(
            fitness=np.asarray(fitness, np.float64),
            role=role,
            epoch=epoch,
            peak_distance=np.asarray(peak_distance, np.int32),
            portal_distance=np.asarray(portal_distance, np.int32),
        )


@kernel
def _nearest(words: Array, targets: Array, bits: int, distance: Array) -> None:
    """Each packed genotype's Hamming distance to the nearest target; UNKNOWN if there is none."""
    lowest_bits = ~np.uint64(0) // np.uint64((1 << bits) - 1)  # one of each locus
    for row in range(len(words)):
        distance[row] = UNKNOWN
        for target in range(len(targets)):
            differing = 0
            for word in range(words.shape[1]):
                changed = folded = words[row, word] ^ targets[target, word]
                for bit in range(1, bits):
                    folded |= changed >> np.uint64(bit)
                differing += count_ones(folded & lowest_bits)
            if target == 0 or differing < distance[row]:
                distance[row] = differing


@classifier(ListRules)
def _classify(rules: ListRules, words: Array, row: int) -> Any:
    if not len(rules.strides):
        return np.int64(words[row, 0])
    index, mask = 0, (1 << rules.bits) - 1
    for locus in range(len(rules.strides)):
        bit = locus * rules.bits
        index += (np.int64(words[row, bit >> 6]) >> (bit & 63) & mask) * rules.strides[locus]
    return index
