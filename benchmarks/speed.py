"""Time for each birth, beside other tools."""

from collections.abc import Callable, Iterator

import rivals
from harness import Result, fastest, record, standard

import genealogy as gn

BIRTHS = 50_000_000
STAIRCASE = gn.Model(gn.Staircase(10, 5, 2, 1.0), population_size=500, mutation_rate=0.003)


def results() -> Iterator[Result]:
    for size in (250, 10_000):
        cost = _nanoseconds(size)
        for name, value in cost.items():
            yield Result(f"M={size:,}: ns a birth, {name}", value)
        loop, ours = cost["NumPy loop"], cost["full recording"]
        forest = record(standard(size), BIRTHS)
        ratios = [
            Result("NumPy loop over full recording", loop / ours, at_least=100),
            Result("NumPy loop over crossings", loop / cost["crossings"], at_least=150),
            Result("fwdpy11 over survivors", cost["fwdpy11"] / cost["survivors"], at_least=30),
            Result("NumPy loop over Moran", loop / cost["Moran"], at_least=10),
            Result("bushes over full recording", cost["bushes"] / ours, at_most=3),
            Result("L=1,000 over L=10", cost["L=1,000"] / ours, at_most=2),
            Result("bytes an individual", forest.nbytes / len(forest), at_most=4),
        ]
        if size == 250:
            ratios += [
                Result("staircase (M=500) over barrier", cost["staircase"] / ours, at_most=5)
            ]
        else:
            ratios += [Result("M=1,000,000 over this", cost["M=1,000,000"] / ours, at_most=3)]
        for ratio in ratios:
            yield ratio._replace(measure=f"M={size:,}: {ratio.measure}")


def _nanoseconds(size: int) -> dict[str, float]:
    model, moran = standard(size), standard(size, reproduction="moran")
    forest = record(model, BIRTHS)

    def cross() -> float:
        return gn.crossings(model, replicates=250, seed=1, workers=1, progress=False).time.sum()

    tasks: dict[str, tuple[float, Callable[[], object]]] = {
        "NumPy loop": (500_000, lambda: rivals.numpy_loop(size, 500_000)),
        "one random parent": (BIRTHS, lambda: rivals.one_parent_each(size, BIRTHS)),
        "full recording": (BIRTHS, lambda: record(model, BIRTHS)),
        "survivors": (BIRTHS, lambda: record(model, BIRTHS, "survivors")),
        "crossings": (cross() * size, cross),
        "bushes": (BIRTHS, lambda: gn.bushes(forest)),
        "Moran": (4 * 10**6, lambda: record(moran, 4 * 10**6)),
        "L=1,000": (BIRTHS, lambda: record(standard(size, length=1000), BIRTHS)),
    }
    if size == 250:
        tasks["staircase"] = (15 * 10**6, lambda: record(STAIRCASE, 15 * 10**6))
    else:
        tasks["M=1,000,000"] = (BIRTHS, lambda: record(standard(10**6), BIRTHS))
    others = {
        "phylotrackpy": (50_000, lambda: rivals.with_phylotrackpy(size, 50_000)),
        "fwdpy11": (2 * 10**6, lambda: rivals.with_fwdpy11(size, 2 * 10**6)),
    }
    seconds = fastest({name: task for name, (_, task) in tasks.items()}, rounds=15)
    seconds |= fastest({name: task for name, (_, task) in others.items()}, rounds=3)
    return {name: 1e9 * seconds[name] / births for name, (births, _) in (tasks | others).items()}
