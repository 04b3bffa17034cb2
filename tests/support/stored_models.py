"""Models that between them use every landscape, way of reproducing and kind of size."""

import genealogy as gn

BARRIER = gn.Barrier(length=6, width=2, peak_fitness=1.2)
TABLE = gn.FitnessTable({"AC": 1, "AT": 0.5, "GC": 0, "GT": 2}, start="AC", portals=["GT"])
STAIRCASE = gn.Staircase(blocks=3, block_length=3, width=[2, 0], height=0.5)


def rugged(genotype):
    return 1 + (genotype @ range(1, len(genotype) + 1) * 7 % 11) / 100


def seasons(generation):
    return 20 + 7 * (generation % 5)


def model_of(landscape=BARRIER, **changes):
    return gn.Model(landscape, **{"population_size": 30, "mutation_rate": 0.01, **changes})


def function_model(function=rugged, **changes):
    """A new landscape each time, which has yet to meet any genotype."""
    return model_of(gn.FitnessFunction(function, start="0" * 12), **changes)


MODELS = {
    "barrier": model_of(),
    "table": model_of(TABLE),
    "staircase": model_of(STAIRCASE),
    "cycle": model_of(population_size=[5, 60, 20]),
    "moran": model_of(reproduction="moran"),
    "moran cycle": model_of(population_size=[5, 60, 20], reproduction="moran"),
}
