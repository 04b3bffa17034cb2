"""The local peaks of a landscape, from which a user chooses a start."""

import functools

import numpy as np
import pandas as pd

from genealogy._arguments import instance
from genealogy.landscapes.function import FitnessFunction
from genealogy.landscapes.hypercube import neighbors
from genealogy.landscapes.table import FitnessTable


def local_peaks(landscape: FitnessTable | FitnessFunction) -> pd.DataFrame:
    """The viable genotypes that have no fitter neighbor, the fittest first.

    Columns: `genotype`; `fitness`; `portal_distance`, the mutations to the nearest fitter
    genotype, missing for the highest peak; and `neutral_neighbors`, which is 0 unless the peak
    is part of a plateau.
    """
    if isinstance(landscape, FitnessFunction):
        landscape = landscape.tabulate()
    fitness = instance("landscape", landscape, FitnessTable).values
    distance = np.zeros(len(fitness), np.int64)
    best_nearby = fitness
    for radius in range(1, landscape.length + 1):
        best_nearby = functools.reduce(np.maximum, neighbors(best_nearby), best_nearby)
        distance[(distance == 0) & (best_nearby > fitness)] = radius
    peaks = np.flatnonzero((distance != 1) & (fitness > 0))
    peaks = peaks[np.argsort(-fitness[peaks], kind="stable")]
    return pd.DataFrame(
        {
            "genotype": landscape.names(peaks),
            "fitness": fitness[peaks],
            "portal_distance": pd.arrays.IntegerArray(distance[peaks], distance[peaks] == 0),
            "neutral_neighbors": sum(near[peaks] == fitness[peaks] for near in neighbors(fitness)),
        }
    )
