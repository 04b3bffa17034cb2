"""First steps: the children of the peak that differ from it at exactly one site.

They are nine in ten of the mutants on a barrier. Each has a uniform parent on the peak and a
uniform site, and all have the valley's fitness, so they can be made in bulk like clones. One
binomial splits them off, and the other mutants are drawn given that they are not first steps.
The shortcut is taken only where the peak's neighbors are all valley, equally fit, equally
likely, and no portal.

The *peak* is the wild type, and the *portal* the fitter genotype beyond the valley. *Clones* are
children without a mutation, and a *group* is the individuals of one fitness. An *entry* is a row in
the pool of genotypes that individuals point to.
"""

from typing import Any

import numpy as np
from numpy import uint64

from genealogy._arrays import Array, signed
from genealogy._jit import inline
from genealogy.engine.individuals.clones import record_parents
from genealogy.engine.individuals.mutation import copy_genotype, flip_distribution, flip_site
from genealogy.engine.individuals.state import Buffer, Clock, Pool
from genealogy.engine.individuals.workspace import Draws, FirstSteps
from genealogy.genetics.classes import VALLEY
from genealogy.genetics.random import BLOCK, fill_below, skip
from genealogy.model import Model


def first_steps_of(model: Model) -> FirstSteps:
    landscape, neighbors = model.landscape, model.landscape.neighbor_classes
    if (
        neighbors is None
        or not model.mutation.uniform
        or np.ptp(landscape.levels[neighbors])
        or (landscape.classes.role[neighbors] != VALLEY).any()
    ):
        return FirstSteps(0.0, genotype_class=np.empty(0, np.int32), entry=np.empty(0, np.uint32))
    _, at_most = flip_distribution(landscape.length, model.mutation.rate)
    entry = np.empty(len(neighbors), np.uint32)
    return FirstSteps(float(at_most[0]), genotype_class=neighbors, entry=entry)


@inline
def make_first_steps(
    counter: uint64,
    first_steps: FirstSteps,
    steps: int,
    peak: Any,
    valley: Any,
    draws: Draws,
    portal_distance: Array,
    pool: Pool,
    children: Array,
    recording: bool,
    buffer: Buffer,
    clock: Clock,
) -> uint64:
    """Make so many children of the group `peak`, as the first mutants of the group `valley`.

    Those at one site can share an entry of the pool. Without a record an entry must tell its bush's
    age, so it is shared only within a generation, and only where steps far outnumber sites.
    """
    sites, oldest_shared = len(first_steps.entry), 1
    if not recording:
        oldest_shared = clock.pooled if steps > 4 * sites else len(pool.origin)
    done = 0
    while done < steps:
        count = steps - done if steps - done < BLOCK else BLOCK
        place, position = valley.first_mutant + done, valley.first_mutation + done
        first_id = clock.births + place
        counter = fill_below(counter, sites, count, draws.words)
        for index in range(count):
            site = uint64(draws.halves[uint64(index)])
            if first_steps.entry[site] < oldest_shared:
                entry = first_steps.entry[site] = uint64(clock.pooled)
                own_class = first_steps.genotype_class[site]
                clock.pooled += 1
                copy_genotype(pool.words, uint64(0), entry)
                flip_site(pool.words, entry, site)
                origin, pool.genotype_class[entry] = pool.origin[entry], own_class
                origin.founded = clock.generation
                origin.seed_distance = portal_distance[np.uint32(own_class)]
                origin.via_valley = origin.ancestor = 0
            children[uint64(place + index)] = first_steps.entry[site]
        if recording:
            for index in range(count):
                mutation, site = uint64(position + index), uint64(draws.halves[uint64(index)])
                buffer.mutation_row[mutation] = first_id + index
                buffer.mutation_site[mutation] = site
                buffer.mutation_class[mutation] = first_steps.genotype_class[site]
            fill_below(counter, signed(peak.members), count, draws.words)
            start, every_bit = signed(peak.start), signed(-1)
            record_parents(buffer.step, clock, start, draws.halves, every_bit, place, count)
        counter, done = skip(counter, count), done + count
    return counter
