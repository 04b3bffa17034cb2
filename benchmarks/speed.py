"""Processor time for each birth, beside a NumPy loop and beside the floor."""

import time
from collections.abc import Callable, Iterator

import numpy as np
import yardsticks
from harness import Result, fastest, protein_g, record, standard

import genealogy as gn

BIRTHS, MORAN_BIRTHS, LOOP_BIRTHS = 50_000_000, 5_000_000, 500_000
STAIRCASE = gn.Model(gn.Staircase(10, 5, 2, 1.0), population_size=500, mutation_rate=0.003)

Tasks = dict[str, tuple[float, Callable[[], object]]]


def results() -> Iterator[Result]:
    for size in (250, 10_000):
        forest = record(standard(size), BIRTHS)
        cost = nanoseconds(_tasks(size, forest), rounds=10)
        for name, value in cost.items():
            yield Result(f"M={size:,}: ns a birth, {name}", value)
        loop, ours, small = cost["NumPy loop"], cost["simulate"], size == 250
        ratios = [
            Result("NumPy loop over simulate", loop / ours, at_least=200),
            Result("NumPy loop over crossings", loop / cost["crossings"], at_least=150),
            Result("NumPy loop over Moran", loop / cost["Moran"], at_least=35),
            Result("survivors over simulate", cost["survivors"] / ours, at_most=2),
            Result("bushes over simulate", cost["bushes"] / ours, at_most=1),
            Result("L=1,000 over L=10", cost["L=1,000"] / ours, at_most=2),
            Result("bytes an individual", forest.nbytes / len(forest), at_most=4),
        ]
        if small:
            ratios += [Result("staircase (M=500) over this", cost["staircase"] / ours, at_most=5)]
        else:
            ratios += [Result("M=1,000,000 over this", cost["M=1,000,000"] / ours, at_most=3)]
        if "protein G" in cost:
            ratio = cost["protein G, NumPy loop"] / cost["protein G"]
            ratios += [Result("protein G, NumPy loop over simulate", ratio, at_least=60)]
        for result in ratios:
            yield result._replace(measure=f"M={size:,}: {result.measure}")
    for engine in "individuals", "counts":
        measure = f"microseconds, a generation with a new genotype, on {engine}"
        yield Result(measure, _new_genotype(engine), at_most=50)


def _new_genotype(engine: str) -> float:
    """On a flat `FitnessFunction` whose call takes no time, with one mutant in a generation."""
    options = {"generations": 10_000, "engine": engine, "seed": 1, "progress": False}

    def new_model() -> gn.Model:
        """Its landscape has met no genotype yet."""
        landscape = gn.FitnessFunction(lambda _: 1.0, start="0" * 200)
        return gn.Model(landscape, population_size=100, mutation_rate=5e-5)

    def run() -> object:
        if engine == "counts":  # whose individuals would be drawn afterwards
            return gn.trajectory(new_model(), every=10_000, **options)
        return gn.simulate(new_model(), **options)

    rows = gn.simulate(new_model(), **options).rows
    first_seen = rows.mutation_row[np.unique(rows.mutation_class, return_index=True)[1]]
    generations = len(np.unique(rows.birth_of(first_seen)))
    return 1e6 * fastest({"run": run}, clock=time.process_time)["run"] / generations


def nanoseconds(tasks: Tasks, rounds: int) -> dict[str, float]:
    """For each birth, given each task's births."""
    seconds = fastest({name: task for name, (_, task) in tasks.items()}, rounds, time.process_time)
    return {name: 1e9 * seconds[name] / births for name, (births, _) in tasks.items()}


def _tasks(size: int, forest: gn.Forest) -> Tasks:
    model, moran = standard(size), standard(size, reproduction="moran")
    table_bytes = gn.bushes(forest).memory_usage().sum()

    def cross() -> float:
        return gn.crossings(model, replicates=100, seed=1, workers=1, progress=False).time.sum()

    tasks: Tasks = {
        "NumPy loop": (LOOP_BIRTHS, lambda: yardsticks.numpy_loop(size, LOOP_BIRTHS)),
        "simulate": (BIRTHS, lambda: record(model, BIRTHS)),
        "simulate, floor": (BIRTHS, lambda: yardsticks.recording_floor(BIRTHS)),
        "survivors": (BIRTHS, lambda: record(model, BIRTHS, "survivors")),
        "crossings": (cross() * size, cross),
        "bushes": (BIRTHS, lambda: gn.bushes(forest)),
        "bushes, floor": (BIRTHS, lambda: yardsticks.bushes_floor(forest, table_bytes)),
        "Moran": (MORAN_BIRTHS, lambda: record(moran, MORAN_BIRTHS)),
        "Moran, floor": (MORAN_BIRTHS, lambda: yardsticks.moran_floor(size, MORAN_BIRTHS)),
        "L=1,000": (BIRTHS, lambda: record(standard(size, length=1000), BIRTHS)),
    }
    if size == 250:
        return tasks | {"staircase": (10**7, lambda: record(STAIRCASE, 10**7))}
    tasks["M=1,000,000"] = BIRTHS, lambda: record(standard(10**6), BIRTHS, engine="individuals")
    if path := protein_g():
        table = gn.read_landscape(path, start="WYGW", missing=0)
        protein = gn.Model(table, population_size=size, mutation_rate=0.001)
        cube = yardsticks.cube_of(table)
        tasks["protein G"] = BIRTHS, lambda: record(protein, BIRTHS)
        tasks["protein G, NumPy loop"] = (
            LOOP_BIRTHS,
            lambda: yardsticks.numpy_loop_on_table(protein, cube, LOOP_BIRTHS),
        )
    return tasks
