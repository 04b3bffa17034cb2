"""Lineages and families that are drawn as numbers, or redrawn, under every life cycle."""

import math
from functools import cache

import msprime
import numba
import numpy as np
import pytest
from support import life_cycles as plain
from support.models import assert_agrees
from support.slow import slow_but
from support.takeovers import as_table, higher

import genealogy as gn
from genealogy.engine.choosing import start_run
from genealogy.engine.counts import families, winner
from genealogy.engine.counts.coalescence import pair_meetings, unbroken_ancestors
from genealogy.genetics.reproduction.steps import count_parents

BUSY = higher(60, 3, 2, 1.05, 1.35, 0.025)
OVERDISPERSED = gn.Overdispersed(variance=4)
CHANGES = {
    "fission": {"reproduction": "fission", "population_size": [20, 40, 70]},
    "overdispersed demes": {"reproduction": OVERDISPERSED, "demes": 3, "migration_rate": 0.05},
    "recombination": {"recombination_rate": 0.1},
}


def finished(model, **options):
    run = start_run(model, "counts", seed=1, **options)
    while run.going:
        run.advance()
    return run


@pytest.mark.slow
@pytest.mark.parametrize("name", CHANGES)
def test_takeovers_that_name_nobody_are_distributed_as_those_that_do(name, monkeypatch):
    def takeovers(seed):
        options = {"replicates": 250, "engine": "counts", "seed": seed, "workers": 1}
        return gn.crossings(BUSY.replace(**CHANGES[name]), until="takeover", **options)

    named = takeovers(1)
    monkeypatch.setattr(winner, "ALL_FOLLOWED", 0)
    monkeypatch.setattr(winner, "SMALL_BUSH", 0)
    counted = takeovers(1)  # the same counts, so that the differences are precise
    for column in "lost", "origins", "winner_time", "bush_age", "bush_share":
        assert_agrees((counted[column] - named[column]).dropna(), 0)


@pytest.mark.slow
@pytest.mark.parametrize("rate", [0, 0.05])
@pytest.mark.parametrize(
    ("reproduction", "variance", "coalescence"),
    [("fission", 29 / 59, 1 / 59), (OVERDISPERSED, 29 * 4 / 33, 4 / 33)],
)
def test_neutral_families_have_their_exact_variance_and_coalescence(
    reproduction, variance, coalescence, rate
):
    """Of 30 parents. Fission keeps 30 of 60 daughters, and the other is Dirichlet-multinomial."""
    model = higher(30, 3, 2, 1.0, None, rate, reproduction=reproduction)
    rng, squares, merged = np.random.default_rng(1), [], []
    for replicate in range(30):
        flows = finished(model, generations=60, replicate=replicate).history.flows([0, 60])
        born = rng.integers(1, 60, 300)
        record, every = flows.generation.searchsorted(born), np.ones(len(flows.source), bool)
        member = flows.count[: flows.first_entry[-1]].cumsum()
        entry = member.searchsorted(30 * record + rng.integers(30, size=300), side="right")
        sizes = families.families(flows, entry, born, 2, rng, joins=every, breeds=every)[1]
        squares.append(np.mean((sizes - 2) ** 2))
        ends = np.full(100, 60)
        apart, meeting = pair_meetings(flows, 2, ends, ends // 2, 30, rng).sum(axis=1)
        merged.append(meeting - coalescence * apart)
    assert_agrees(squares, variance)
    assert_agrees(merged, 0)


@pytest.mark.parametrize("rate", [0.004, 0.08], ids=["often monomorphic", "polymorphic"])
@pytest.mark.parametrize("most", [3, 40])
def test_ancestors_in_the_valley_have_the_mean_that_the_flows_imply(rate, most):
    model = higher(12, 4, 3, 1.05, None, rate)
    flows = finished(model, generations=400).history.flows([0, 400])
    valley = model.landscape.classes.valley[flows.genotype_class]

    @cache
    def expected(entry, born, most):
        if most == 0 or born == 0:
            return 0
        if born - 1 not in flows.generation:  # within a monomorphic interval
            return 1 + expected(entry, born - 1, most - 1)
        incoming = np.flatnonzero((flows.target == entry) & valley[flows.source])
        depths = [1 + expected(source, born - 1, most - 1) for source in flows.source[incoming]]
        return flows.children[incoming] @ depths / flows.count[entry]

    rng = np.random.default_rng(1)
    entry = rng.choice(np.flatnonzero(valley), 5000)
    record = flows.first_entry.searchsorted(entry, side="right") - 1
    born = flows.generation[record] - rng.integers(np.diff(flows.generation, prepend=-1)[record])
    depths = unbroken_ancestors(flows, entry, born, most, rng, among=valley)
    means = [expected(*member, most) for member in zip(entry, born, strict=True)]
    assert (depths.min(), depths.max()) == (0, most)
    assert_agrees(depths - means, 0)


@numba.njit
def parents_counted(rules, parents, born, children):
    counter, counts = np.uint64(1), np.empty(3000)
    for index in range(len(counts)):
        counter, counts[index] = count_parents(rules, counter, parents, born, children)
    return counts


@pytest.mark.slow
@pytest.mark.parametrize(("parents", "children"), [(7, 5), (40, 107), (300, 200)])
@pytest.mark.parametrize("name", ["fission", "overdispersed"])
def test_children_have_as_many_distinct_parents_as_in_a_plain_loop(name, parents, children):
    reproduction = "fission" if name == "fission" else OVERDISPERSED
    choose = plain.fission if name == "fission" else plain.overdispersed(4)
    rules = BUSY.replace(reproduction=reproduction).life_cycle.reproduction.rules
    rng, size = np.random.default_rng(1), children + 20
    looped = [len(set(choose(rng, np.ones(parents), size)[:children])) for _ in range(3000)]
    counted = parents_counted(rules, parents, max(2 * parents, size), children)
    plain.assert_same_distribution(counted, np.array(looped))


@pytest.mark.slow
def test_pairs_coalesce_as_in_the_island_model_of_msprime():
    demes, size, rate, runs = 4, 25, 0.01, 500
    model = higher(demes * size, 2, 2, 1.0, None, 0.001, demes=demes, migration_rate=rate)
    options = {"generations": 4000, "record": "sample", "sample": 2, "engine": "counts", "seed": 1}
    ours = {True: [], False: []}
    for replicate in range(runs):
        forest = gn.simulate(model, replicate=replicate, **options)
        (ancestor,) = np.flatnonzero(np.bincount(forest.parent[forest.parent >= 0]) == 2)
        ours[len(set(forest.deme[forest.alive])) == 1].append(4000 - forest.birth[ancestor])
    islands = msprime.Demography.island_model([size] * demes, rate / (demes - 1))
    for together, samples in (True, {0: 2}), (False, {0: 1, 1: 1}):
        trees = msprime.sim_ancestry(
            samples, demography=islands, ploidy=1, num_replicates=2000, random_seed=1
        )
        theirs = np.array([tree.max_root_time for tree in trees])
        assert_agrees(ours[together], theirs.mean(), theirs.std() / math.sqrt(len(theirs)))


#: The mutation and recombination rates, and the mean of 50 runs, from `examples/valley_mu_*.dat`
#: of FFPopSim (Zanini and Neher). It rounds each time up to 100 generations.
FFPOPSIM = [
    (1e-5, 1e-4, 2753),
    (1e-5, 0.002, 4741),
    (1e-5, 0.005, 17403),
    (1e-6, 0.001, 8699),
    (1e-6, 0.003, 18725),
]


@pytest.mark.slow
@pytest.mark.parametrize(("rate", "crossover", "time"), FFPOPSIM)
def test_takeover_times_are_within_a_tenth_of_ffpopsims(rate, crossover, time):
    model = higher(
        1e10, 4, 4, math.exp(1e-5), math.exp(0.01001), rate, recombination_rate=crossover
    )
    ours = [finished(model, until="takeover", replicate=i).generation for i in range(30)]
    assert np.mean(ours) == pytest.approx(time, rel=0.1)


@pytest.mark.parametrize("until", ["discovery", "takeover"])
@pytest.mark.parametrize(
    "model",
    slow_but(
        {0, 1},
        [
            BUSY,
            BUSY.replace(landscape=as_table(BUSY.landscape)),
            BUSY.replace(recombination_rate=0.3),
        ],
    ),
)
def test_the_route_is_that_of_the_finder_in_the_whole_forest(model, until):
    for replicate in range(12):
        run = finished(model, until=until, replicate=replicate)
        forest = gn.simulate(model, until=until, engine="counts", seed=1, replicate=replicate)
        lineage = [forest.finder]
        while forest.genotypes[forest.genotype[lineage[0]]].any():
            lineage.insert(0, forest.parent[lineage[0]])
        genotypes = forest.genotypes[forest.genotype[lineage]]
        changed = np.r_[True, np.diff(genotypes, axis=0).any(axis=1)]
        assert np.array_equal(model.landscape.unpack(run.finder_route()), genotypes[changed])
        assert model.landscape.unpack(run.final_genotype()[None]).tolist() == [[1, 1, 0]]
        if model.recombination_rate:
            assert run.made_by() == gn.finder_line(forest).query("made_by.notna()").made_by.iloc[-1]


def test_a_flask_that_is_cut_short_ends_on_its_peak():
    """There are more single mutants than peaks, but fewer of any one of them."""
    model = higher(1e9, 30, 10, 1.0, None, 1.2e-3)
    run = finished(model, generations=60)
    classes, _, counts = run.history.population(60)
    assert classes[counts.argmax()] != model.landscape.reference_class
    assert not run.final_genotype().any()


def test_a_winner_whose_lineage_is_redrawn_still_comes_from_a_bush():
    model = higher(1e6, 3, 3, 1.01, 1.11, 1e-4)
    for replicate in range(12):
        run = finished(model, until="takeover", replicate=replicate)
        run.redraws_finder = True
        assert run.sweep.takeover().bush_age >= 0
