"""One epoch of a landscape on its own, for studying the population that waits in it."""

from dataclasses import dataclass, replace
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

    Every higher step is a portal.
    """

    landscape: Landscape
    epoch: int = 1

    def __post_init__(self) -> None:
        shared = ("length", "alleles", "starts_uniform")
        vars(self).update({name: getattr(self.landscape, name) for name in shared})

    def parameters(self) -> dict[str, Any]:
        return {"landscape": self.landscape, "epoch": self.epoch}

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
        portal = whole.portal | (whole.peak & (whole.epoch > self.epoch))
        return Kinds.of(
            whole.fitness,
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


@dataclass(frozen=True)
class Held(Epoch):
    """An epoch that lasts for ever, as the theory has it: all that is fitter is lethal."""

    @cached_property
    def kinds(self) -> Kinds:
        kinds = Epoch(self.landscape, self.epoch).kinds
        fitter = kinds.fitness > kinds.fitness[kinds.peak].max()
        rival = fitter | (kinds.portal & ~kinds.valley)
        return replace(kinds, fitness=np.where(rival, 0.0, kinds.fitness))
