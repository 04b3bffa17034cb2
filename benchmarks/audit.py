"""The cost of `validate` on the costliest models of the census, against the standard model."""

import time
from collections.abc import Iterator

from harness import Result, standard

import genealogy as gn

#: The costliest of the 100 models in analyses/census.py, each by its seed there.
COSTLIEST = {
    69: gn.Model(gn.Barrier(18, 4, 1.0518), population_size=795, mutation_rate=0.00352),
    10: gn.Model(gn.Barrier(17, 5, 1.0113), population_size=88_900, mutation_rate=0.00208),
    72: gn.Model(gn.Barrier(13, 2, 1.568), population_size=1.63e7, mutation_rate=0.00692),
}


def results() -> Iterator[Result]:
    usual = min(_seconds(standard(), seed) for seed in (1, 2, 3))
    for model in COSTLIEST.values():
        gn.validate(model, effort=0.01, seed=1, workers=1, progress=False)  # compiles
    costliest = max(_seconds(model, seed) for seed, model in COSTLIEST.items())
    yield Result("seconds, the standard `validate`", usual)
    yield Result(
        "the census's costliest `validate` over the standard", costliest / usual, at_most=20
    )


def _seconds(model: gn.Model, seed: int) -> float:
    started = time.process_time()
    gn.validate(model, seed=seed, workers=1, progress=False)
    return time.process_time() - started
