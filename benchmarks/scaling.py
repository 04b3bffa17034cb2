"""How the time grows with the generations, and shrinks with a second worker."""

import multiprocessing
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial

from harness import Result, fastest, record, standard

import genealogy as gn

BIRTHS = 10_000_000
REPLICATES = 1000

ANALYSES: dict[str, Callable[[gn.Forest], object]] = {
    "simulate": lambda forest: record(standard(), len(forest)),
    "simulate survivors": lambda forest: record(standard(), len(forest), "survivors"),
    "bushes": gn.bushes,
    "tally": gn.tally,
    "offspring_counts": gn.offspring_counts,
    "coalescence_times": lambda forest: gn.coalescence_times(forest, since=5000, seed=1),
    "common_ancestor": gn.common_ancestor,
    "finder_line": gn.finder_line,
    "fitness_history": gn.fitness_history,
    "select": lambda forest: gn.select(forest, sample=10, seed=1),
}


def results() -> Iterator[Result]:
    short, long = record(standard(), BIRTHS), record(standard(), 10 * BIRTHS)
    for name, analysis in ANALYSES.items():
        # Ten short runs, with their results kept, meet as much noise and memory as one long one.
        tasks = {"short": [short] * 10, "long": [long]}
        seconds = fastest({key: partial(_afresh, analysis, x) for key, x in tasks.items()}, 4)
        ratio = 10 * seconds["long"] / seconds["short"]
        yield Result(f"ten times the generations: {name}", ratio, at_most=11)

    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        seconds = fastest(
            {
                "threads": lambda: _cross(0, 2 * REPLICATES, 2),
                "processes": lambda: list(pool.map(_cross, [0, REPLICATES], [REPLICATES] * 2)),
            },
            rounds=10,
        )
    yield Result(
        "two workers over two processes", seconds["threads"] / seconds["processes"], at_most=1.1
    )


def _afresh(analysis: Callable[[gn.Forest], object], forests: list[gn.Forest]) -> list[object]:
    """Without the columns that an earlier round derived."""
    return [analysis(replace(forest)) for forest in forests]


def _cross(first: int, replicates: int, workers: int = 1) -> None:
    gn.crossings(
        standard(),
        replicates=replicates,
        first_replicate=first,
        seed=1,
        workers=workers,
        progress=False,
    )
