"""Exports and the readers of trees and graphs: their cost, and Newick against phyloframe."""

import importlib.util
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from harness import Result, fastest, record, standard

import genealogy as gn

NEWICK_LEAVES = 500_000
#: A job that takes more than this many times as long on ten times the input grows too fast.
MOST_FOR_TENFOLD = 13


def results() -> Iterator[Result]:
    yield from tskit_results()
    yield from newick_results()
    yield from row_results()


def tskit_results() -> Iterator[Result]:
    for name, model in {
        "asexual": standard(),
        "recombining": standard(recombination_rate=0.01),
    }.items():
        forests = {size: record(model, size) for size in (250_000, 2_500_000)}
        small, large = _seconds({n: partial(_uncached, gn.to_tskit, x) for n, x in forests.items()})
        yield Result(f"to_tskit, {name}, 2.5 million individuals: seconds", large)
        yield Result("the same over a tenth of them", large / small, at_most=MOST_FOR_TENFOLD)
    forests = {size: record(standard(size), 1000 * size) for size in (250, 2500)}
    small, large = _seconds({n: partial(_uncached, gn.to_tskit, x) for n, x in forests.items()})
    measure = "to_tskit, 1,000 generations, ten times the population"
    yield Result(measure, large / small, at_most=MOST_FOR_TENFOLD)


def newick_results() -> Iterator[Result]:
    if importlib.util.find_spec("phyloframe") is None:
        print("Newick is skipped: phyloframe is not installed.", file=sys.stderr)
        return
    from phyloframe.legacy import alifestd_from_newick

    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "tree.nwk")
        for name, leaf, inner in [
            ("named leaves", "t{}", ""),
            ("every node named", "n{}", "n{}"),
            ("every node numbered", "{}", "{}"),
        ]:
            path.write_text(_random_tree(leaf, inner))
            ours, theirs = _seconds(
                {
                    "ours": partial(gn.load, path),
                    "phyloframe": lambda: alifestd_from_newick(path.read_text()),
                }
            )
            yield Result(f"Newick, a million nodes, {name}: seconds", ours)
            yield Result("the same over phyloframe's", ours / theirs, at_most=1)


def row_results(size: int = 250_000) -> Iterator[Result]:
    """Every format, on a forest with demes and crossovers. `scaling` has their growth."""
    forest = record(standard(recombination_rate=0.01, demes=5, migration_rate=0.01), size)
    with tempfile.TemporaryDirectory() as scratch:
        for suffix in (".csv", ".parquet", ".nwk", ".graphml", ".gexf", ".dot", ".trees", ".zarr"):
            path = Path(scratch, f"forest{suffix}")
            jobs = {"writing": partial(_uncached, partial(gn.export, overwrite=True), forest, path)}
            if suffix != ".dot":
                jobs["reading"] = partial(gn.load, path)
            for job, seconds in fastest(jobs, rounds=1, clock=time.process_time).items():
                yield Result(f"{job} {suffix}: microseconds a row", 1e6 * seconds / size)


def _seconds(tasks: dict[object, Callable[[], object]], rounds: int = 2) -> list[float]:
    named = {str(name): task for name, task in tasks.items()}
    return list(fastest(named, rounds=rounds, clock=time.process_time).values())


def _uncached(job: Callable[..., object], forest: gn.Forest, *arguments: object) -> None:
    """Run a job on a copy of the forest that has derived none of its columns yet."""
    job(replace(forest), *arguments)


def _random_tree(leaf: str, inner: str) -> str:
    """A binary tree from joining random pairs, with the formats of its labels."""
    rng = np.random.default_rng(1)
    length = rng.exponential(size=2 * NEWICK_LEAVES).tolist()
    trees = [f"{leaf.format(node)}:{length[node]:.6f}" for node in range(NEWICK_LEAVES)]
    for node, fractions in enumerate(rng.random((NEWICK_LEAVES - 1, 2)).tolist(), NEWICK_LEAVES):
        pair = []
        for fraction in fractions:
            chosen = int(fraction * len(trees))
            trees[chosen], trees[-1] = trees[-1], trees[chosen]
            pair.append(trees.pop())
        trees.append(f"({pair[0]},{pair[1]}){inner.format(node)}:{length[node]:.6f}")
    return trees[0] + ";\n"
