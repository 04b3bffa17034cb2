"""Every life cycle on counts gives the forests of a plain loop over individuals."""

import numpy as np
import pandas as pd
import pytest
from support import life_cycles as plain
from support.forests import assert_same_forest
from support.models import THREE_LETTERS, assert_agrees, barrier_model
from support.slow import slow_but
from support.takeovers import as_table

import genealogy as gn
from genealogy.engine.choosing import start_run
from genealogy.forest import caveats

BARRIER = gn.Barrier(3, 2, 1.4, portal_fitness=2.0)
TABLE = as_table(BARRIER)
ISLANDS = 0.1 + 0.7 * np.eye(3)
ONE_WAY = [[1.0, 0.0, 0.0], [0.3, 0.7, 0.0], [0.0, 0.6, 0.4]]
OVERDISPERSED = gn.Overdispersed(variance=5), plain.overdispersed(5)
TOURNAMENT = gn.Tournament(size=3), plain.tournament(3)
FISSION = "fission", plain.fission
WRIGHT_FISHER = "wright-fisher", plain.wright_fisher

#: The landscape, the offspring distribution, the cycle of sizes, and the other options.
CASES = {
    "fission": (BARRIER, FISSION, [10, 20, 50], {}),
    "islands that recombine": (
        TABLE,
        WRIGHT_FISHER,
        [31],
        {"migration": ISLANDS, "crossover": 0.2},
    ),
    "fission on a table": (TABLE, FISSION, [30], {}),
    "fission in patches": (BARRIER, FISSION, [700, 1400], {}),
    "overdispersed": (BARRIER, OVERDISPERSED, [30, 15], {}),
    "overdispersed in patches": (TABLE, OVERDISPERSED, [1500], {}),
    "overdispersed demes": (BARRIER, OVERDISPERSED, [20, 41], {"migration": ONE_WAY}),
    "overdispersed mates": (TABLE, OVERDISPERSED, [30], {"crossover": 0.5}),
    "tournament": (TABLE, TOURNAMENT, [30], {}),
    "tournament demes": (BARRIER, TOURNAMENT, [30], {"migration": ISLANDS}),
    "tournament mates": (BARRIER, TOURNAMENT, [30], {"crossover": 0.1}),
    "islands": (BARRIER, WRIGHT_FISHER, [300], {"migration": ISLANDS}),
    "few migrants": (BARRIER, WRIGHT_FISHER, [60], {"migration": ISLANDS}),
    "few overdispersed migrants": (BARRIER, OVERDISPERSED, [20, 41], {"migration": ONE_WAY}),
    "rare mutants": (BARRIER, FISSION, [4, 8], {"mutation": 0.01}),
    "pairs of mates": (TABLE, WRIGHT_FISHER, [30], {"migration": ONE_WAY, "crossover": 0.2}),
    "pairs of overdispersed mates": (TABLE, OVERDISPERSED, [30], {"crossover": 0.5}),
    "many recombinants": (BARRIER, WRIGHT_FISHER, [1000], {"crossover": 0.3}),
}
EVERY_CASE = pytest.mark.parametrize("name", slow_but({0}, CASES))
GENERATIONS = 12


@pytest.fixture(autouse=True)
def _either_way_to_recombine(request, monkeypatch):
    """On so few loci the frequencies of all genotypes are used, unless a case is about pairs."""
    if "pairs" in request.node.name:
        monkeypatch.setattr("genealogy.engine.counts.genotype_simulator._MOST_LOCI", 0)


@pytest.fixture(autouse=True)
def _either_way_to_migrate(request, monkeypatch):
    """Among so few demes all are mixed at once, unless a case is about few migrants."""
    if "[few " in request.node.name:
        monkeypatch.setattr("genealogy.engine.counts.class_simulator._FEW_SOURCES", 10)


def model_of(name):
    landscape, (reproduction, _), sizes, options = CASES[name]
    return gn.Model(
        landscape,
        population_size=sizes,
        mutation_rate=options.get("mutation", 0.06),
        reproduction=reproduction,
        migration_rate=options.get("migration"),
        recombination_rate=options.get("crossover"),
    )


def simulate(model, replicate=0, **options):
    options = {"generations": GENERATIONS, **options}
    return gn.simulate(model, engine="counts", seed=1, replicate=replicate, **options)


def described(parent, mate, deme, genotype):
    children, mated = np.flatnonzero(parent >= 0), np.flatnonzero(mate >= 0)
    offspring = np.bincount(parent[children], minlength=len(parent))
    matings = np.bincount(mate[mated], minlength=len(parent))
    changed = (genotype[children] != genotype[parent[children]]).any(axis=1)
    mutant_offspring = np.bincount(parent[children[changed]], minlength=len(parent))
    migrated = deme[children] != deme[parent[children]]
    codes = genotype @ [1, 2, 4]
    return {
        **{f"genotype {code}": (codes == code).mean() for code in range(8)},
        "drift": (codes == 0).mean() ** 2,
        "childless": (offspring == 0).mean(),
        "sibling pairs": (offspring**2).mean(),
        "siblings of mutants": (offspring * mutant_offspring).mean(),
        "children of only children": (
            offspring[children] * (offspring[parent[children]] == 1)
        ).mean(),
        "changed": changed.mean(),
        "migrants": migrated.mean(),
        "migrant peaks": (migrated & (codes[children] == 0)).mean(),
        "deme of the parents": deme[parent[children]].mean(),
        "mated": len(mated) / len(children),
        "mates that are parents": (offspring * matings).mean(),
        "pairs of matings": (matings**2).mean(),
        "alleles like the mate's": (genotype[mated] == genotype[mate[mated]]).sum(),
        "mates from elsewhere": (deme[mate[mated]] != deme[parent[mated]]).sum(),
    }


@EVERY_CASE
def test_forests_have_the_distribution_of_a_plain_loop(name):
    _, (_, choose), sizes, options = CASES[name]
    model, rng = model_of(name), np.random.default_rng(1)

    def on_counts(replicate):
        forest = simulate(model, replicate)
        genotype = forest.genotypes[forest.genotype]
        return described(forest.parent, forest.mate, forest.deme, genotype)

    def by_loop():
        every_size, settings = np.resize(sizes, GENERATIONS + 1), {"mutation": 0.06, **options}
        return described(*plain.evolve(rng, choose, fitness, every_size, length=3, **settings))

    def fitness(genotype):
        return np.array([1.4, 1, 1, 2, 1, 1, 1, 1])[genotype @ [1, 2, 4]]

    counted = pd.DataFrame(map(on_counts, range(250)))
    looped = pd.DataFrame(by_loop() for _ in range(250))
    for column in looped:
        assert_agrees(counted[column], looped[column].mean(), looped[column].sem())


@EVERY_CASE
@pytest.mark.parametrize("record", ["sample", "bushes", "finder"])
def test_a_part_has_the_rows_of_the_whole_forest(name, record):
    model = model_of(name)
    options = {"generations": None} if record == "finder" else {}
    whole = simulate(model, **options)
    part = simulate(model, record=record, sample=None if record == "finder" else 4, **options)
    ids, has_parent = part.original_id, part.parent >= 0
    assert np.array_equal(ids[part.parent[has_parent]], whole.parent[ids[has_parent]])
    assert np.array_equal(part.deme, whole.deme[ids])
    assert np.array_equal(part.fitness, whole.fitness[ids])
    assert (caveats.FIRST_LOCUS in part.caveats) == (model.recombination_rate is not None)


@EVERY_CASE
def test_a_forest_does_not_depend_on_how_it_is_cut_into_pieces(name, monkeypatch):
    whole = simulate(model_of(name))
    monkeypatch.setattr("genealogy.engine.counts.whole._PIECE_ROWS", 1)
    assert_same_forest(simulate(model_of(name)), whole)


@pytest.mark.parametrize("sizes", [[8, 4, 2, 0.4], lambda generation: 8 / 2**generation - 0.6])
def test_a_size_that_rounds_to_0_ends_the_run_as_extinct(sizes):
    forest = simulate(gn.Model(BARRIER, population_size=sizes, mutation_rate=0.01))
    assert (forest.stopped, forest.end) == ("extinct", 2)


@pytest.mark.slow
@pytest.mark.parametrize("way", ["all genotypes", "pairs"])
def test_a_deme_of_lethal_genotypes_takes_its_parents_from_the_others(way):
    """Each of three isolated individuals is lethal with probability 0.3, whoever its parent."""
    table = gn.FitnessTable({"00": 1.0, "01": 1.0, "10": 0.0, "11": 0.0}, start="00")
    options = {"demes": 3, "migration_rate": 0, "recombination_rate": 0.1}
    model = gn.Model(table, population_size=3, mutation_rate=[0.3, 0.1], **options)
    lethal_deme = []
    for replicate in range(100):
        forest = simulate(model, replicate)
        children = np.flatnonzero(forest.parent >= 0)
        parents = forest.parent[children]
        assert forest.fitness[parents].all()
        assert np.array_equal(parents == children - 3, forest.fitness[children - 3] > 0)
        lethal_deme.append((forest.fitness[3:6] == 0).mean())
    assert_agrees(lethal_deme, 0.3)


@pytest.mark.slow
def test_a_tournament_among_lethal_genotypes_goes_on():
    table = gn.FitnessTable({"0": 1.0, "1": 0.0}, start="0")
    model = gn.Model(table, population_size=5, mutation_rate=1)
    assert simulate(model).stopped == "extinct"
    assert simulate(model.replace(reproduction=gn.Tournament(size=2))).stopped == "generations"


@pytest.mark.slow
def test_a_letter_differs_from_that_of_its_source_at_the_mutation_rate():
    """The second locus comes from the mate after a crossover, and else from the parent."""
    table = gn.FitnessTable(THREE_LETTERS, start="AA")
    model = gn.Model(table, population_size=200, mutation_rate=0.1, recombination_rate=0.3)
    forest = simulate(model, generations=200)
    letter, children = forest.genotypes[forest.genotype, 1], np.flatnonzero(forest.parent >= 0)
    crossed, mate, parent = forest.mate[children] >= 0, forest.mate, forest.parent
    assert_agrees(crossed, 0.3)
    assert_agrees((letter != letter[mate])[children[crossed]], 0.1)
    assert_agrees((letter != letter[parent])[children[~crossed]], 0.1)


def test_a_run_without_a_bush_has_an_empty_record_of_bushes():
    model = gn.Model(BARRIER, population_size=10, mutation_rate=0)
    assert len(simulate(model, record="bushes")) == 0


@pytest.mark.parametrize(("size", "listed"), [(20, True), (1e6, False)])
def test_flows_among_many_demes_are_listed_as_they_happen_where_migrants_are_few(size, listed):
    model = barrier_model(size=200 * size, demes=200, migration_rate=0.01)
    run = start_run(model, "counts", generations=2, seed=1)
    assert (run.advance().flows is not None) == listed


@pytest.mark.parametrize(
    "options",
    [
        {"mutation_rate": 1e-3, "demes": 200, "migration_rate": 0.01},
        {"mutation_rate": 1e-5, "reproduction": OVERDISPERSED[0]},
    ],
)
def test_a_growing_run_begins_alike_however_long_it_may_go_on(options):
    model = gn.Model(BARRIER, population_size=lambda t: 2000 + 1000 * t, **options)
    short, long = (gn.trajectory(model, generations=x, seed=1, engine="counts") for x in (20, 100))
    assert short.equals(long.query("generation <= 20"))
