"""Choose the prediction that suits a model."""

import math

from genealogy._arguments import instance
from genealogy.landscapes import Barrier, Staircase
from genealogy.model import Model
from genealogy.theory.crossing import crossing_time
from genealogy.theory.epochs import epoch_times
from genealogy.theory.expected.classes import classes_of
from genealogy.theory.expected.spine import Spine
from genealogy.theory.expected.survival import mean_time


def expected_time(model: Model) -> float:
    """The mean number of generations until the portal appears."""
    landscape = instance("model", model, Model).landscape
    if isinstance(landscape, Staircase):
        return float(epoch_times(model)["time"].sum())
    if not isinstance(landscape, Barrier):
        return crossing_time(model).total
    if model.mutation_rate == 0:
        return math.inf
    classes = classes_of(landscape.length, landscape.width, model.mutation_rate)
    moran = model.reproduction == "moran"
    return mean_time(
        Spine(classes, landscape.peak_fitness, model.mean_size, 1 + moran, moran=moran)
    )
