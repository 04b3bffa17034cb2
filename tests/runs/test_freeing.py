"""A run's arrays are freed when it ends.

Those in a reference cycle wait for Python's collector, which counts objects and not bytes. A loop
over replicates can then hold gigabytes.
"""

import gc
from functools import partial

import pytest

import genealogy as gn

MODEL = gn.Model(gn.Barrier(3, 2, 1.1, portal_fitness=2.75), population_size=48, mutation_rate=0.01)
RECORDS = "all", "survivors", "sample", "finder", "bushes"
CALLS = {record: partial(gn.simulate, record=record) for record in RECORDS} | {
    "crossings": partial(gn.crossings, replicates=3),
    "routes": partial(gn.routes, replicates=3),
    "trajectory": gn.trajectory,
    "validate": partial(gn.validate, effort=0.01),
}


def classes_left_in_cycles(call):
    call()  # compiling makes cycles of its own
    gc.collect()
    gc.set_debug(gc.DEBUG_SAVEALL)
    try:
        call()
        gc.collect()
        return {cls for cls in map(type, gc.garbage) if cls.__module__.startswith("genealogy.")}
    finally:
        gc.set_debug(0)
        gc.garbage.clear()


@pytest.fixture(autouse=True, scope="module")
def older_objects_set_aside():
    """So that the collector need not search all that other tests have made."""
    gc.freeze()
    yield
    gc.unfreeze()


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.parametrize("until", ["discovery", "takeover"])
@pytest.mark.parametrize("engine", ["individuals", "counts"])
def test_a_call_leaves_nothing_for_the_collector(name, until, engine):
    call = partial(CALLS[name], MODEL, until=until, engine=engine, seed=1)
    assert classes_left_in_cycles(call) == set()


def test_a_weighted_run_leaves_nothing_for_the_collector():
    model = gn.Model(gn.Barrier(5, 2, 1.5), population_size=100, mutation_rate=1e-6)

    def call():
        gn.mean_crossing_time(model, precision=0.5, seed=1).genealogy()

    assert classes_left_in_cycles(call) == set()
