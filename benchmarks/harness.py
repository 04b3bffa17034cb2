"""Time things side by side, and set their ratios against targets."""

import math
import time
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import genealogy as gn

PEAK_FITNESS = math.exp(0.5)


def standard(population_size: int = 250, length: int = 10, **options: Any) -> gn.Model:
    """The standard model. At other lengths a birth still has 0.05 mutations."""
    landscape = gn.Barrier(length=length, width=3, peak_fitness=PEAK_FITNESS)
    rate = 0.05 / length
    return gn.Model(landscape, population_size=population_size, mutation_rate=rate, **options)


def record(model: gn.Model, births: float, keep: str = "all") -> gn.Forest:
    generations = round(births / model.mean_size) - 1
    return gn.simulate(model, generations=generations, record=keep, seed=1, progress=False)


def fastest(tasks: Mapping[str, Callable[[], object]], rounds: int = 5) -> dict[str, float]:
    """Each task's best seconds. They take turns, so that a slow spell hits all alike.

    The first round compiles, and is not counted.
    """
    best = dict.fromkeys(tasks, math.inf)
    for turn in range(rounds + 1):
        for name, task in tasks.items():
            start = time.perf_counter()
            task()
            if turn:
                best[name] = min(best[name], time.perf_counter() - start)
    return best


class Result(NamedTuple):
    measure: str
    value: float
    at_least: float = -math.inf
    at_most: float = math.inf

    @property
    def met(self) -> bool:
        return self.at_least <= self.value <= self.at_most

    def __str__(self) -> str:
        target = f"{self.at_least:g} or more" if self.at_least > -math.inf else ""
        target = f"at most {self.at_most:g}" if self.at_most < math.inf else target
        value = f"{self.value:.3g}" if self.value < 1000 else f"{self.value:,.0f}"
        return f"| {self.measure} | {value} | {target}{'' if self.met else ': MISSED'} |"
