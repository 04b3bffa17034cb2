"""Every public function at ten times its usual size, on each engine and life cycle.

A row is the largest ratio of processor times among the populations. A job that is still quick at
ten times the size is also run at a hundred times. That tells growth from a single step in cost, as
when its arrays no longer fit in the processor's cache or in memory that the process already has.
"""

import resource
import sys
import time
import tracemalloc
import warnings
from collections.abc import Iterator
from typing import NamedTuple

from harness import Result
from scaling_jobs import JOBS, LANDSCAPE_JOBS, POPULATIONS, Call, Job, Population, forget_inputs

#: Linear growth is 10.
MOST_GROWTH, MOST_MEMORY_GROWTH = 13, 11
#: In seconds: a job is quick below the first, and is repeated until it has taken the second.
_QUICK, _ENOUGH = 0.1, 0.1
#: The jobs whose memory is measured too, under Wright-Fisher reproduction.
_WITH_MEMORY = ("simulate", "bushes", "tally", "offspring_counts", "select", "read_landscape")


class Seconds(NamedTuple):
    """The processor time of a job's best round, and its mean time outside the operating system."""

    total: float
    user: float


def results() -> Iterator[Result]:
    seconds: dict[tuple[str, str], dict[Population, list[Seconds]]] = {}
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
            print(population, *key, *(f"{x.total:.3g}" for x in times), sep="\t", file=sys.stderr)
            if population.life_cycle == "Wright-Fisher" and key[0].startswith(_WITH_MEMORY):
                ratio = _peak(job(population, 10)) / _peak(job(population, 1))
                memory.setdefault(key, []).append(ratio)
        forget_inputs()

    for (name, growing), by_population in seconds.items():
        yield from _worst(f"{name}: ten times the {growing}", by_population, step=0)
        yield from _worst(f"{name}: ten times again the {growing}", by_population, step=1)
    for (name, growing), growth in memory.items():
        measure = f"{name}: memory at ten times the {growing}"
        yield Result(measure, max(growth), at_most=MOST_MEMORY_GROWTH)


def _worst(measure: str, seconds: dict[Population, list[Seconds]], step: int) -> Iterator[Result]:
    """The population whose time grows most. A miss is also given without the system's time."""
    pairs = {key: times[step : step + 2] for key, times in seconds.items() if times[step + 1 :]}
    if not pairs:
        return
    worst = max(pairs, key=lambda key: pairs[key][1].total / pairs[key][0].total)
    small, large = pairs[worst]
    yield (result := Result(f"{measure} ({worst})", large.total / small.total, at_most=MOST_GROWTH))
    if not result.met:
        yield Result("the same in user time", large.user / small.user)
        yield Result("the same: seconds at the larger size", large.total)


def _seconds_by_scale(job: Job, population: Population) -> list[Seconds]:
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        job(population, 1)()  # compiles
        times = [_timed(job(population, scale)) for scale in (1, 10)]
        if times[-1].total < _QUICK:
            times.append(_timed(job(population, 100)))
    return times


def _timed(call: Call) -> Seconds:
    rounds: list[float] = []
    user = resource.getrusage(resource.RUSAGE_SELF).ru_utime
    while len(rounds) < 2 or sum(rounds) < _ENOUGH:
        start = time.process_time()
        call()
        rounds.append(time.process_time() - start)
    user = resource.getrusage(resource.RUSAGE_SELF).ru_utime - user
    return Seconds(total=min(rounds), user=user / len(rounds))


def _peak(call: Call) -> int:
    """Of all that Python and NumPy allocate. Kernels allocate nothing."""
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak
