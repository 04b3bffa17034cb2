"""Every public function at ten times its usual size, on each engine and life cycle.

A row is the largest ratio of processor times among the populations. A job that is still quick at
ten times the size is also run at a hundred times. That tells growth from a single step in cost, as
when its arrays no longer fit in the processor's cache or in memory that the process already has.
"""

import math
import sys
import time
import tracemalloc
import warnings
from collections.abc import Iterator

from harness import Result
from scaling_jobs import JOBS, LANDSCAPE_JOBS, POPULATIONS, Call, Job, Population, forget_inputs

#: Linear growth is 10.
MOST_GROWTH, MOST_MEMORY_GROWTH = 13, 11
#: In seconds: a job is quick below the first, and is repeated until it has taken the second.
_QUICK, _ENOUGH = 0.2, 0.15
#: The jobs whose memory is measured too, under Wright-Fisher reproduction.
_WITH_MEMORY = ("simulate", "bushes", "tally", "offspring_counts", "select", "read_landscape")


def results() -> Iterator[Result]:
    seconds: dict[tuple[str, str], dict[Population, list[float]]] = {}
    memory: dict[tuple[str, str], list[float]] = {}
    for population in POPULATIONS:
        jobs = JOBS | LANDSCAPE_JOBS if population == POPULATIONS[0] else JOBS
        for key, job in jobs.items():
            try:
                times = _seconds_by_scale(job, population)
            except ValueError as error:
                if "does not work with" not in str(error):  # the table of what is supported
                    raise
                continue
            seconds.setdefault(key, {})[population] = times
            print(population, *key, *(f"{x:.3g}" for x in times), sep="\t", file=sys.stderr)
            if population.life_cycle == "Wright-Fisher" and key[0].startswith(_WITH_MEMORY):
                ratio = _peak(job(population, 10)) / _peak(job(population, 1))
                memory.setdefault(key, []).append(ratio)
        forget_inputs()

    for (name, growing), by_population in seconds.items():
        for step, label in enumerate(["ten times the", "ten times again the"]):
            ratios = {p: x[step + 1] / x[step] for p, x in by_population.items() if x[step + 1 :]}
            if ratios:
                worst = max(ratios, key=ratios.__getitem__)
                measure = f"{name}: {label} {growing} ({worst})"
                yield Result(measure, ratios[worst], at_most=MOST_GROWTH)
    for (name, growing), growth in memory.items():
        measure = f"{name}: memory at ten times the {growing}"
        yield Result(measure, max(growth), at_most=MOST_MEMORY_GROWTH)


def _seconds_by_scale(job: Job, population: Population) -> list[float]:
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        job(population, 1)()  # compiles
        times = [_best(job(population, scale)) for scale in (1, 10)]
        if times[-1] < _QUICK:
            times.append(_best(job(population, 100)))
    return times


def _best(call: Call) -> float:
    """Of two rounds or more, unless one takes seconds."""
    best, total, rounds = math.inf, 0.0, 0
    while (rounds < 2 and total < 2) or total < _ENOUGH:
        start = time.process_time()
        call()
        spent = time.process_time() - start
        best, total, rounds = min(best, spent), total + spent, rounds + 1
    return best


def _peak(call: Call) -> int:
    """Of all that Python and NumPy allocate. Kernels allocate nothing."""
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak
