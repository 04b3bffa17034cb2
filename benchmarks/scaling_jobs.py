"""The jobs that `scaling` times: every public function, with each thing that can make it larger.

A job is a function of a `Population` and a scale of 1, 10 or 100. It prepares its input, which is
not timed, and returns the call that is.
"""

import itertools
import shutil
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from harness import PEAK_FITNESS

import genealogy as gn

SIZE, GENERATIONS, FLASK_SIZE = 250, 1000, 1e7
QUIET = {"seed": 1, "progress": False}
ONE_THREAD = QUIET | {"workers": 1}
LIFE_CYCLES: dict[str, dict[str, Any]] = {
    "Wright-Fisher": {},
    "Moran": {"reproduction": "moran"},
    "fission": {"reproduction": "fission"},
    "Overdispersed": {"reproduction": gn.Overdispersed(variance=4)},
    "Tournament": {"reproduction": gn.Tournament(size=2)},
    "demes": {"demes": 5, "migration_rate": 0.01},
    "recombination": {"recombination_rate": 0.01},
}
#: Peaks that all differ a little, so that no call can reuse the theory's solution for another.
_HEIGHTS = itertools.count(PEAK_FITNESS, 1e-9)
_SCRATCH = tempfile.TemporaryDirectory()


class Population(NamedTuple):
    life_cycle: str
    engine: str

    def __str__(self) -> str:
        return f"{self.life_cycle} on {self.engine}"

    def model(self, landscape: Any = None, **changes: Any) -> gn.Model:
        """By default it crosses its valley, and is taken over, within some hundred generations."""
        landscape = landscape or gn.Barrier(10, 2, PEAK_FITNESS, portal_fitness=2 * PEAK_FITNESS)
        usual = {"population_size": SIZE, "mutation_rate": 0.005} | LIFE_CYCLES[self.life_cycle]
        return gn.Model(landscape, **usual | changes)

    def waiting(self, length: int = 10, **changes: Any) -> gn.Model:
        """A model that stays on its peak, so that a longer run is more of the same."""
        landscape = gn.Barrier(length, 6, PEAK_FITNESS)
        return self.model(landscape, **{"mutation_rate": 0.05 / length} | changes)

    def large(self, scale: int) -> gn.Model:
        """A population of a size that suits the engine, times the scale."""
        if self.engine == "individuals":
            return self.model(population_size=scale * SIZE)
        return self.model(population_size=scale * FLASK_SIZE, mutation_rate=2e-5)


POPULATIONS = [
    Population(life_cycle, engine)
    for engine, life_cycle in itertools.product(["individuals", "counts"], LIFE_CYCLES)
    if (life_cycle, engine) != ("Moran", "counts")
]
Call = Callable[[], object]
Job = Callable[[Population, int], Call]


def forget_inputs() -> None:
    """Free the forests and the files that the jobs have made."""
    _forest.cache_clear()
    for folder in Path(_SCRATCH.name).iterdir():
        shutil.rmtree(folder)


def _new_path(suffix: str = "") -> Path:
    return Path(tempfile.mkdtemp(dir=_SCRATCH.name), f"file{suffix}")


def _run_options(population: Population, scale: int, growing: str) -> dict[str, Any]:
    scales = dict.fromkeys(["generations", "population", "length"], 1) | {growing: scale}
    size, length = SIZE * scales["population"], 10 * scales["length"]
    model = population.waiting(length, population_size=size)
    generations = GENERATIONS * scales["generations"]
    return QUIET | {"model": model, "generations": generations, "engine": population.engine}


def _run(function: Any, growing: str, population: Population, scale: int) -> Call:
    return partial(function, **_run_options(population, scale, growing))


def _stored(population: Population, scale: int) -> Call:
    path = _new_path()
    gn.simulate_to_disk(path=path, **_run_options(population, scale, "generations"))
    return lambda: gn.tally(gn.open_stream(path))


RUNS = {
    "simulate": gn.simulate,
    "simulate, survivors": partial(gn.simulate, record="survivors"),
    "simulate, sample": partial(gn.simulate, record="sample", sample=100),
    "simulate, bushes": partial(gn.simulate, record="bushes", sample=100),
    "tally of a stream": lambda **run: gn.tally(gn.stream(**run)),
    "simulate_to_disk": lambda **run: gn.simulate_to_disk(path=_new_path(), **run),
    "trajectory": gn.trajectory,
    "trajectory by genotype": partial(gn.trajectory, by="genotype"),
}


def _ensemble(function: Any, growing: str, population: Population, scale: int) -> Call:
    model = population.large(scale if growing == "population" else 1)
    replicates = 5 * scale if growing == "replicates" else 5
    return partial(function, model, replicates=replicates, engine=population.engine, **ONE_THREAD)


ENSEMBLES = {
    "crossings": gn.crossings,
    "crossings to a takeover": partial(gn.crossings, until="takeover"),
    "routes": gn.routes,
    "routes to a takeover": partial(gn.routes, until="takeover"),
}


@cache
def _forest(population: Population, scale: int, growing: str) -> gn.Forest:
    """With the last individual as its finder, so that the finder's lineage is long."""
    forest = gn.simulate(**_run_options(population, scale, growing))
    return replace(forest, finder=len(forest) - 1)


def _analysis(function: Any, growing: str, population: Population, scale: int) -> Call:
    forest = _forest(population, scale, growing)
    return lambda: function(replace(forest))  # a copy has derived none of its columns yet


ANALYSES = {
    "bushes": gn.bushes,
    "tally": gn.tally,
    "offspring_counts": gn.offspring_counts,
    "fitness_history": gn.fitness_history,
    "coalescence_times": partial(gn.coalescence_times, seed=1),
    "coalescence_times since": partial(gn.coalescence_times, since=0, seed=1),
    "families": gn.families,
    "common_ancestor": gn.common_ancestor,
    "finder_line": gn.finder_line,
    "survivors": gn.survivors,
    "select a sample": partial(gn.select, sample=100, seed=1),
    "select a span": lambda forest: gn.select(forest, since=forest.end / 2),
    "select a locus": partial(gn.select, locus=9),
    "to_frame": gn.Forest.to_frame,
    "from_parents": lambda forest: gn.from_parents(forest.parent, birth=forest.birth),
    "validate a forest": partial(gn.validate, **ONE_THREAD),
    "save and load": lambda forest: _written_and_read(".zarr", forest),
    "plots.genealogy": gn.plots.genealogy,
    "plots.muller": gn.plots.muller,
    "plots.epochs": gn.plots.epochs,
}


def _written_and_read(suffix: str, forest: gn.Forest) -> gn.Forest | None:
    path = _new_path(suffix)
    gn.export(forest, path, locus=0 if suffix == ".nwk" else None)
    return None if suffix == ".dot" else gn.load(path)


def _graph(function: Any, population: Population, scale: int) -> Call:
    """These take microseconds for each individual, so their forests are short."""
    forest = gn.select(_forest(population, 1, "generations"), until=20 * scale)
    return lambda: function(replace(forest))


GRAPHS = {"to_networkx": gn.to_networkx, "to_tskit": gn.to_tskit} | {
    f"export and load {suffix}": partial(_written_and_read, suffix)
    for suffix in (".csv", ".parquet", ".nwk", ".graphml", ".gexf", ".dot", ".trees")
}


def _part(record: str, population: Population, scale: int) -> Call:
    size = 100_000 if population.engine == "individuals" else FLASK_SIZE
    model = population.waiting(population_size=size, mutation_rate=1e-4)
    options = {"generations": 100, "record": record, "sample": 1000 * scale}
    return partial(gn.simulate, model, engine=population.engine, **options, **QUIET)


def _finder(until: str, population: Population, scale: int) -> Call:
    options = {"until": until, "record": "finder", "engine": population.engine}
    return partial(gn.simulate, population.large(scale), **options, **QUIET)


def _validate(growing: str, population: Population, scale: int) -> Call:
    model = population.large(scale if growing == "population" else 1)
    effort = 0.02 * scale if growing == "effort" else 0.02
    return partial(gn.validate, model, effort=effort, engine=population.engine, **ONE_THREAD)


def _mean_time(growing: str, population: Population, scale: int) -> Call:
    model = population.large(scale if growing == "population" else 1)
    precision = 0.3 / scale**0.5 if growing == "runs" else 0.3
    return partial(gn.mean_crossing_time, model, precision=precision, **ONE_THREAD)


def _epoch_times(population: Population, scale: int) -> Call:
    model = population.model(gn.Staircase(2, 3, 2), mutation_rate=0.01)
    options = {"replicates": 2 * scale, "engine": population.engine}
    return partial(gn.epoch_times, model, **options, **ONE_THREAD)


def _sweep(population: Population, scale: int) -> Call:
    grid = {"length": 10, "width": 2, "population_size": SIZE, "mutation_rate": 0.005}
    grid |= {"replicates": 2, "seed": 1, "engine": population.engine}
    grid |= LIFE_CYCLES[population.life_cycle]

    def sweep() -> object:
        heights = {"peak_fitness": [next(_HEIGHTS) for _ in range(scale)]}
        return gn.sweep(grid | heights, out=_new_path(), workers=1, progress=False)

    return sweep


def _prediction(function: Any, population: Population, scale: int) -> Call:
    model = population.large(scale)
    barriers = (gn.Barrier(10, 2, height, portal_fitness=2 * height) for height in _HEIGHTS)
    return lambda: function(model.replace(landscape=next(barriers)))


PREDICTIONS = {
    "expected_time": gn.theory.expected_time,
    "expected_time of a takeover": partial(gn.theory.expected_time, until="takeover"),
    "theory.takeover": gn.theory.takeover,
    "crossing_probability": partial(gn.theory.crossing_probability, times=[10, 100, 1000]),
}


def _in_demes(function: Any, population: Population, scale: int) -> Call:
    """With as many individuals in each."""
    model = population.waiting(population_size=SIZE * scale, demes=5 * scale, migration_rate=0.01)
    return partial(function, model, generations=200, engine=population.engine, **QUIET)


def _table(scale: int) -> Path:
    """Ten letters at each of four loci or more, with random fitnesses."""
    loci, path = 4 + round(np.log10(scale)), _new_path(".csv")
    genotypes = map("".join, itertools.product("ACDEFGHIKL", repeat=loci))
    rows = zip(genotypes, np.random.default_rng(1).uniform(0.5, 1.5, 10**loci), strict=True)
    path.write_text("genotype,fitness\n" + "".join(f"{x},{y:.6f}\n" for x, y in rows))
    return path


def _on_table(function: Any, population: Population, scale: int) -> Call:
    path = _table(scale)
    start = path.read_text().split()[1].partition(",")[0]
    return lambda: function(population.model(gn.read_landscape(path, start=start)))


TABLES = {
    "read_landscape": lambda model: model,
    "local_peaks": lambda model: gn.local_peaks(model.landscape),
    "simulate on a table": partial(gn.simulate, generations=GENERATIONS, **QUIET),
    "plots.landscape": partial(gn.plots.landscape, replicates=10, **QUIET),
}


def _formula(name: str, growing: str, population: Population, scale: int) -> Call:
    function = getattr(gn.theory, name)
    if name in ("coalescence_law", "discovery_curves"):
        function = partial(function, generations=100)
    model = population.large(scale) if growing == "population" else population.waiting(10 * scale)
    length = model.landscape.length
    barriers = (gn.Barrier(length, 3, height) for height in _HEIGHTS)
    return lambda: function(model.replace(landscape=next(barriers)))


FORMULAS = [
    "coalescence_law",
    "crossing_time",
    "discovery_curves",
    "discovery_probabilities",
    "entropy_times",
    "error_thresholds",
    "expected_time",
    "neutral_volume",
    "peak_loss",
    "quasispecies",
    "scaling_laws",
]


def _staircase(function: Any, population: Population, scale: int) -> Call:
    stairs = (gn.Staircase(2 * scale, 3, 2, height - 0.65) for height in _HEIGHTS)
    return lambda: function(population.model(next(stairs), mutation_rate=0.003 / scale))


STAIRCASES = {
    "theory.epoch_times": gn.theory.epoch_times,
    "theory.generation_operator": gn.theory.generation_operator,
    "epochs": lambda model: gn.epochs(gn.simulate(model, generations=GENERATIONS, **QUIET)),
}


def _curve(population: Population, scale: int) -> Call:
    runs = gn.crossings(population.model(), replicates=100 * scale, **ONE_THREAD)
    return partial(gn.plots.crossing_probability, population.model(), runs)


def _map(population: Population, scale: int) -> Call:
    grid = {"task": "validate", "checks": ["quasispecies"], "effort": 0.005, "seed": 1}
    grid |= {"length": 10, "width": 3, "mutation_rate": 0.005, "population_size": [50, 100]}
    grid |= {"peak_fitness": np.linspace(1.1, 2, 2 * scale).tolist()}
    table = gn.sweep(grid, out=_new_path(), workers=1, progress=False)
    return partial(gn.plots.assumption_map, table)


def _each(prepare: Any, functions: dict[str, Any], *growing: str) -> dict[tuple[str, str], Job]:
    return {
        (name, what): partial(prepare, function, what)
        for name, function in functions.items()
        for what in growing
    }


#: By their name and what grows.
JOBS: dict[tuple[str, str], Job] = {
    **_each(_run, RUNS, "generations", "population", "length"),
    ("tally of open_stream", "generations"): _stored,
    ("simulate", "demes"): partial(_in_demes, gn.simulate),
    ("trajectory", "demes"): partial(_in_demes, gn.trajectory),
    ("simulate, sample", "sample"): partial(_part, "sample"),
    ("simulate, bushes", "sample"): partial(_part, "bushes"),
    ("simulate, finder", "population"): partial(_finder, "discovery"),
    ("simulate, winner", "population"): partial(_finder, "takeover"),
    **_each(_ensemble, ENSEMBLES, "replicates", "population"),
    ("epoch_times", "replicates"): _epoch_times,
    ("sweep", "points"): _sweep,
    **{("mean_crossing_time", x): partial(_mean_time, x) for x in ("runs", "population")},
    **{("validate", x): partial(_validate, x) for x in ("effort", "population")},
    **{(name, "population"): partial(_prediction, f) for name, f in PREDICTIONS.items()},
    **_each(_analysis, ANALYSES, "generations", "population"),
    **{(name, "generations"): partial(_graph, f) for name, f in GRAPHS.items()},
}
#: Those that are about a landscape or the paper's formulas, and are run for one population.
LANDSCAPE_JOBS: dict[tuple[str, str], Job] = {
    **{(name, "rows"): partial(_on_table, f) for name, f in TABLES.items()},
    **_each(_formula, {f"theory.{name}": name for name in FORMULAS}, "population", "length"),
    **{(name, "steps"): partial(_staircase, f) for name, f in STAIRCASES.items()},
    ("plots.crossing_probability", "replicates"): _curve,
    ("plots.assumption_map", "cells"): _map,
}
