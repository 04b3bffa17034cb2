"""A call's working arrays are freed when it returns.

Those in a reference cycle wait for Python's collector, which counts objects and not bytes. A loop
over replicates can then hold gigabytes.
"""

import gc
from collections import Counter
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


def our_objects():
    classes = Counter(map(type, gc.get_objects()))
    return Counter({cls: n for cls, n in classes.items() if "'genealogy." in repr(cls)})


def left_in_cycles(call):
    """`gc.garbage` would miss a cycle that the closing of a generator breaks."""
    call()  # compiling makes cycles of its own
    gc.collect()
    gc.disable()
    try:
        call()
        before = our_objects()
    finally:
        gc.enable()
    gc.collect()
    return before - our_objects()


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
    assert not left_in_cycles(call)


def test_a_weighted_run_leaves_nothing_for_the_collector():
    model = gn.Model(gn.Barrier(5, 2, 1.5), population_size=100, mutation_rate=1e-6)

    def call():
        gn.mean_crossing_time(model, precision=0.5, seed=1).genealogy()

    assert not left_in_cycles(call)


@pytest.mark.parametrize("suffix", ["csv", "parquet", "graphml", "gexf", "nwk", "trees"])
def test_loading_leaves_nothing_for_the_collector(suffix, tmp_path):
    path = tmp_path / f"forest.{suffix}"
    gn.export(gn.simulate(MODEL, generations=3, seed=1), path)
    assert not left_in_cycles(partial(gn.load, path))
