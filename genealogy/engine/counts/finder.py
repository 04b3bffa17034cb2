"""Where the finder came from: the founder of its bush, and the genotypes along its lineage.

Its lineage is followed backward only as far as each question needs.

Here the *finder* is the first individual on the portal; a *bush* is a mutant of the peak with its
descendants in the valley; a *node* is an individual that has been drawn; a flow's *marks* say
whether its children are mutants, migrants or members of a bush; a *redrawn* lineage picks its
parents afresh, with the same distribution; a *Hamming class* is the genotypes with the same numbers
of ones in two *regions* of sites, those that lead toward the portal and those that lead away; and a
*swap* is a 1 and a 0 that both flip, so that a mutant keeps its class.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from genealogy._arrays import Array, IntArray
from genealogy.engine.counts.ancestry import Ancestry
from genealogy.engine.counts.class_simulator import ClassSimulator
from genealogy.engine.counts.flows import FOUNDS, JOINS, MIGRANT, MUTANT, WITHIN
from genealogy.engine.counts.history import History
from genealogy.engine.counts.nodes import Nodes
from genealogy.engine.counts.sites import Sites
from genealogy.genetics.classes import UNKNOWN

#: Further back than so many generations the lineage is redrawn, and its bush cannot be drawn.
OLDEST_BUSH = 1 << 18


class Origin(NamedTuple):
    """Where the finder came from."""

    #: The generation and position of its bush's founder; None if it is in no bush.
    founder: tuple[int, int] | None
    seed_distance: int
    #: Whether its lineage has been in the valley since it last had the start's genotype.
    through_valley: bool
    #: Itself and its ancestors that are mutants or migrants, at least as far back as the founder.
    lineage: Nodes


class FinderLineage:
    """The lineage of one individual, which may be redrawn before the generation `exact_since`."""

    def __init__(self, history: History, born: int, position: int, exact_since: int = 0) -> None:
        self._history, self._landscape = history, history.simulator.model.landscape
        self._ancestry = Ancestry(history, born, np.array([position]))
        #: The generation before which it is redrawn.
        self.redrawn_before = max(born - OLDEST_BUSH, exact_since)
        self._spans = _follow(self._ancestry, self.redrawn_before)

    def origin(self) -> Origin:
        while not self._tells_origin() and next(self._spans, False):
            pass
        nodes, classes = self._ancestry.nodes, self._landscape.classes
        ancestors = nodes.genotype_class[1:]
        since_start = np.cumsum(ancestors == self._landscape.reference_class) == 0
        through_valley = bool(classes.valley[ancestors[since_start]].any())
        first = int(np.argmax(nodes.marks & JOINS == 0))
        if not nodes.marks[first] & FOUNDS:
            return Origin(None, UNKNOWN, through_valley, nodes)
        seed_class = nodes.genotype_class[first]
        across = classes.portal[seed_class] or not nodes.marks[first] & WITHIN
        return Origin(
            founder=(int(nodes.born[first]), int(nodes.position[first])),
            seed_distance=0 if across else int(classes.portal_distance[seed_class]),
            through_valley=through_valley,
            lineage=nodes,
        )

    def _tells_origin(self) -> bool:
        """Whether it has left the bush, and on a neutral network met the valley or the start."""
        nodes, landscape = self._ancestry.nodes, self._landscape
        if not (nodes.marks[:-1] & JOINS == 0).any():  # the oldest node's marks are not yet known
            return False
        if landscape.neutral is None:
            return True
        ancestors = nodes.genotype_class[1:]
        return bool(
            (landscape.classes.valley[ancestors] | (ancestors == landscape.reference_class)).any()
        )

    def genotypes(self, rng: np.random.Generator) -> Array:
        """The packed genotypes along it, since it last had the genotype of all the founders."""
        while not len(self._at_start()) and next(self._spans, False):
            pass
        at_start = self._at_start()
        stop = at_start[0] + 1 if len(at_start) else None
        nodes = self._ancestry.nodes.take(slice(stop)).take(slice(None, None, -1))
        simulator = self._history.simulator
        if not isinstance(simulator, ClassSimulator):
            return nodes.words
        is_mutant = nodes.marks & MUTANT != 0
        is_mutant[0] = False
        mutants = self._with_swaps(simulator, nodes.take(is_mutant), rng)
        sites = Sites(simulator.model, simulator.classes, self._history.key, parents=1)
        rows = np.arange(len(mutants.born))
        step = np.ones(len(rows), np.uint16)
        sites.changes(step, rows, mutants.genotype_class, mutants.born, mutants.position)
        return sites.words

    def _at_start(self) -> IntArray:
        landscape, nodes = self._landscape, self._ancestry.nodes
        is_start = nodes.genotype_class == landscape.reference_class
        return np.flatnonzero(is_start & landscape.starts_uniform)

    def _with_swaps(
        self, simulator: ClassSimulator, mutants: Nodes, rng: np.random.Generator
    ) -> Nodes:
        """Add the mutants within a class, which the redrawn part of the lineage passed over."""
        last = np.minimum(np.r_[mutants.born[1:] - 1, mutants.born[-1:]], self.redrawn_before)
        clones = np.maximum(last - mutants.born, 0)
        swaps = rng.binomial(clones, simulator.swap_probability(mutants.genotype_class))
        every = mutants.take(np.repeat(np.arange(len(swaps)), 1 + swaps))
        # Sites are drawn from a stream for each birth time and position, so those must differ.
        offset = np.arange(len(every.born)) - every.born.searchsorted(every.born)
        return every._replace(born=every.born + offset)


def _follow(ancestry: Ancestry, redrawn_before: int) -> Iterator[bool]:
    """Pause after each span. As a method, this would hold its owner in a reference cycle."""
    keep = MUTANT | MIGRANT
    for _ in ancestry.spans_back_to(redrawn_before, keep=keep, redraw=False):
        yield True
    for _ in ancestry.spans_back_to(0, keep=keep, redraw=True, swaps=False):
        yield True
