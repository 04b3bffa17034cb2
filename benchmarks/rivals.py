"""Other ways to record the standard model's genealogy. Each runs about `births` births."""

import fwdpy11
import numba
import numpy as np
from harness import PEAK_FITNESS
from phylotrackpy import systematics

from genealogy.engine.random import BLOCK, fill_below

LENGTH, MUTATION_RATE = 10, 0.005


def _next_generation(genotypes: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    fitness = np.where(genotypes.any(axis=1), 1.0, PEAK_FITNESS)
    parents = rng.choice(len(genotypes), len(genotypes), p=fitness / fitness.sum())
    return parents, genotypes[parents] ^ (rng.random(genotypes.shape) < MUTATION_RATE)


def numpy_loop(size: int, births: int) -> None:
    rng, generations = np.random.default_rng(1), births // size
    parents = np.empty((generations, size), np.int64)
    genotypes = np.zeros((generations + 1, size, LENGTH), bool)
    for t in range(generations):
        parents[t], genotypes[t + 1] = _next_generation(genotypes[t], rng)


def with_phylotrackpy(size: int, births: int) -> None:
    """The NumPy loop, with every individual a taxon of its own and extinct ones kept."""
    rng, genotypes = np.random.default_rng(1), np.zeros((size, LENGTH), bool)
    tracker = systematics.Systematics(lambda organism: organism, True, True, True, False)
    taxa = [tracker.add_org(organism) for organism in range(size)]
    for t in range(1, births // size + 1):
        parents, genotypes = _next_generation(genotypes, rng)
        tracker.set_update(t)
        born = [tracker.add_org(t * size + i, taxa[parent]) for i, parent in enumerate(parents)]
        for taxon in taxa:
            tracker.remove_org(taxon)
        taxa = born


def with_fwdpy11(size: int, births: int) -> None:
    """The nearest model: size / 2 diploids without recombination, keeping survivors.

    Each genome gets 0.05 new mutations a birth, at ever new sites, and each mutation divides
    fitness by the peak's height. There is no level valley and no back mutation.
    """
    generations, cost = births // size, 1 / PEAK_FITNESS - 1
    population = fwdpy11.DiploidPopulation(size // 2, 1.0)
    parameters = fwdpy11.ModelParams(
        nregions=[],
        sregions=[fwdpy11.ConstantS(0, 1, 1, cost, 1.0)],
        recregions=[],
        rates=(0.0, LENGTH * MUTATION_RATE, 0.0),
        gvalue=fwdpy11.Multiplicative(2.0),
        demography=fwdpy11.ForwardDemesGraph.tubes([size // 2], generations, burnin_is_exact=True),
        simlen=generations,
    )
    fwdpy11.evolvets(fwdpy11.GSLrng(1), population, parameters, 100, suppress_table_indexing=True)


def one_parent_each(size: int, births: int) -> None:
    """The floor: draw a uniform parent for each birth and store it in fresh memory."""
    pairs = np.empty(BLOCK // 2, np.uint64)
    _store_parents(size, np.empty((births // BLOCK, BLOCK), np.uint16), pairs, pairs.view("u4"))


@numba.njit
def _store_parents(size: int, parents: np.ndarray, pairs: np.ndarray, draws: np.ndarray) -> None:
    counter = np.uint64(1)
    for block in range(len(parents)):
        counter = fill_below(counter, size, BLOCK, pairs)
        for child in range(BLOCK):
            parents[block, child] = draws[child]
