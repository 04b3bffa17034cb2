"""The cost of `validate` on the costliest models of the census, against the standard model."""

import time
from collections.abc import Iterator

from harness import Result, standard

import genealogy as gn

#: The costliest model of each of four draws of analyses/census.py, with its seed there.
COSTLIEST = [
    (gn.Model(gn.Barrier(18, 4, 1.0518), population_size=795, mutation_rate=0.00352), 69),
    (gn.Model(gn.Barrier(16, 5, 1.0435), population_size=3.31e7, mutation_rate=0.00464), 27),
    (gn.Model(gn.Barrier(18, 4, 1.0114), population_size=16_300, mutation_rate=0.00133), 27),
    (gn.Model(gn.Barrier(6, 3, 1.0171), population_size=1.2e8, mutation_rate=0.004), 25),
]


def results() -> Iterator[Result]:
    usual = min(_seconds(standard(), seed) for seed in (1, 2, 3))
    yield Result("seconds, the standard `validate`", usual)
    for model, seed in COSTLIEST:
        gn.validate(model, effort=0.01, seed=1, workers=1, progress=False)  # compiles
        measure = f"`validate` at M={model.mean_size:g}, over the standard"
        yield Result(measure, _seconds(model, seed) / usual, at_most=20)


def _seconds(model: gn.Model, seed: int) -> float:
    started = time.process_time()
    gn.validate(model, seed=seed, workers=1, progress=False)
    return time.process_time() - started
