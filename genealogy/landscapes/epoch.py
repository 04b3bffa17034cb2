"""One epoch of a landscape on its own, for studying the population that waits in it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from genealogy._arrays import Array
from genealogy.landscapes.base import Landscape
from genealogy.landscapes.genotypes import pack
from genealogy.landscapes.kinds import Kinds
from genealogy.landscapes.staircase import Staircase


@dataclass(frozen=True)
class Epoch(Landscape):
    """A barrier, table or staircase with the population started on the peak of one epoch.

    Every higher step is a portal. With `held`, the genotypes that could take over are lethal, so
    that the epoch lasts for as long as the run does.
    """

    landscape: Landscape
    epoch: int = 1
    held: bool = False

    def __post_init__(self) -> None:
        shared = ("length", "alleles", "starts_uniform")
        vars(self).update({name: getattr(self.landscape, name) for name in shared})

    def parameters(self) -> dict[str, Any]:
        return {"landscape": self.landscape, "epoch": self.epoch, "held": self.held}

    @property
    def reference(self) -> Array:
        return self.landscape.reference

    @property
    def rules(self) -> tuple[Any, ...]:
        return self.landscape.rules

    @property
    def neighbor_kinds(self) -> Array | None:
        return self.landscape.neighbor_kinds

    @cached_property
    def kinds(self) -> Kinds:
        whole = self.landscape.kinds
        peak = whole.peak & (whole.epoch == self.epoch)
        higher = whole.epoch > self.epoch
        portal = whole.portal | (whole.peak & higher)
        rival = higher | (~whole.valley & (portal | (whole.fitness > whole.fitness[peak].max())))
        return Kinds.of(
            np.where(rival & self.held, 0.0, whole.fitness),
            peak=peak,
            valley=whole.valley & (whole.epoch == self.epoch),
            portal=portal,
            peak_distance=whole.peak_distance,
            portal_distance=whole.portal_distance,
            epoch=whole.epoch,
        )

    def founders(self, size: int, rng: np.random.Generator) -> Array:
        if not isinstance(self.landscape, Staircase):
            return self.landscape.founders(size, rng)
        pattern = self.landscape.pattern(self.epoch)
        genotypes = np.empty((size, self.length), np.uint8)
        wrong = np.arange(size)
        while len(wrong):  # free blocks are uniform, given that they lead to no other kind
            genotypes[wrong] = self.landscape.founders(len(wrong), rng)
            genotypes[wrong, : len(pattern)] = pattern
            wrong = wrong[~self.kinds.peak[self.kind_of(pack(genotypes[wrong]))]]
        return genotypes
