"""Landscapes of many letters, against plain computations on their text."""

import itertools
import pickle
import tracemalloc
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.models import THREE_LETTERS

import genealogy as gn
from genealogy.landscapes.epoch import Held
from genealogy.landscapes.genotypes import counted, differences, pack, parse_many, unpack

AMINO_ACIDS = "ACDEFGHIKLMNPQRSTVWY"


def distance(first, second):
    return sum(map(str.__ne__, first, second))


def classes_of(landscape, texts):
    words = landscape.pack(parse_many("texts", texts, landscape.length, landscape.alleles))
    index = landscape.class_of(words)
    classes = landscape.classes
    names = "fitness", "peak", "valley", "portal", "peak_distance", "portal_distance"
    return pd.DataFrame({name: getattr(classes, name)[index] for name in names}, index=texts)


def plain_classes(fitness, start, neutral):
    least, greatest = fitness[start] * (1 - neutral), fitness[start] * (1 + neutral)
    portals = [text for text, value in fitness.items() if value > greatest]
    rows = {
        text: {
            "fitness": value,
            "peak": least <= value <= greatest,
            "valley": value < least,
            "portal": value > greatest,
            "peak_distance": distance(text, start),
            "portal_distance": min((distance(text, portal) for portal in portals), default=-1),
        }
        for text, value in fitness.items()
    }
    return pd.DataFrame.from_dict(rows, orient="index")


def plain_peaks(fitness, neutral, candidates):
    peaks = {}
    for text in candidates:
        value, steps = fitness[text], {other: distance(text, other) for other in fitness}
        nearest = min((steps[x] for x in fitness if fitness[x] > value * (1 + neutral)), default=0)
        equal = sum(steps[x] == 1 and fitness[x] >= value * (1 - neutral) for x in fitness)
        if nearest != 1 and value > 0:
            peaks[text] = (nearest, equal)
    return peaks


def found_peaks(landscape):
    peaks = gn.local_peaks(landscape).fillna(0)
    assert peaks.fitness.is_monotonic_decreasing
    return {
        row.genotype: (row.portal_distance, row.neutral_neighbors) for row in peaks.itertuples()
    }


@st.composite
def tables(draw):
    """Each locus's letters, some measured genotypes, and the fitness of the others."""
    sizes = draw(st.lists(st.integers(1, 5), min_size=1, max_size=3))
    alleles = [AMINO_ACIDS[locus : locus + size] for locus, size in enumerate(sizes)]
    texts = list(map("".join, itertools.product(*alleles)))
    measured = draw(st.dictionaries(st.sampled_from(texts), st.integers(0, 8), min_size=1))
    missing = draw(st.sampled_from([0, 0, 4]))
    return alleles, measured, missing, {text: measured.get(text, missing) for text in texts}


@given(st.integers(1, 70), st.sampled_from([1, 2, 4, 8]), st.integers(0, 99))
def test_packed_genotypes_keep_their_alleles_and_distances(length, bits, seed):
    genotypes = np.random.default_rng(seed).integers(2**bits, size=(5, length), dtype=np.uint8)
    words = pack(genotypes, bits)
    np.testing.assert_array_equal(unpack(words, length, bits), genotypes)
    expected = (genotypes != genotypes[0]).sum(axis=1)
    np.testing.assert_array_equal(differences(words ^ words[0], bits), expected)


@given(tables(), st.sampled_from([0, 0.25]), st.booleans())
def test_roles_distances_and_peaks_equal_a_search_of_all_pairs(table, neutral, sparse):
    alleles, measured, missing, fitness = table
    start = next(iter(measured))
    with pytest.MonkeyPatch.context() as patch:
        if sparse:  # as if the table were long
            patch.setattr("genealogy.landscapes.entries._FEW", 0)
            patch.setattr("genealogy.landscapes.entries._PER_ROW", 1)
            patch.setattr("genealogy.landscapes.peaks.MAX_LISTED", 0)
        landscape = gn.FitnessTable(
            measured, start=start, alleles=alleles, missing=missing, neutral=neutral
        )
        candidates = measured if landscape.open_ended else fitness
        assert found_peaks(landscape) == plain_peaks(fitness, neutral, candidates)
    assert landscape.open_ended == (sparse and len(measured) < len(fitness))
    expected = plain_classes(fitness, start, neutral)
    for same in landscape, landscape.tabulate(), pickle.loads(pickle.dumps(landscape)):
        pd.testing.assert_frame_equal(classes_of(same, list(fitness)), expected, check_dtype=False)
    assert landscape.has_portal == expected.portal.any()
    held = classes_of(Held(landscape), list(fitness)).fitness
    assert held.tolist() == (expected.fitness * ~expected.portal).tolist()


def test_every_form_of_a_table_of_letters_gives_the_same_landscape():
    table = gn.FitnessTable(THREE_LETTERS, start="CA")
    cube = np.reshape(list(THREE_LETTERS.values()), (3, 3))
    assert table.alleles == ("ACG", "ACG")
    assert table == gn.FitnessTable(cube, alleles="ACG", start=[1, 0])
    assert table == gn.FitnessTable({tuple(k): v for k, v in THREE_LETTERS.items()}, start="CA")
    assert table != gn.FitnessTable(THREE_LETTERS, start="CA", neutral=0.1)
    assert table.fitness(np.array([[2, 2], [0, 1]])).tolist() == [1.4, 0.6]


def test_a_locus_may_have_64_letters_or_one():
    letters = "".join(map(chr, range(0x410, 0x450)))
    table = gn.FitnessTable({"-" * 70 + x: 1 + letters.index(x) for x in letters})
    assert table.fitness("-" * 70 + letters[-1]) == 64
    assert gn.FitnessTable(**table.parameters()) == table


def test_the_memory_of_a_long_table_follows_its_rows():
    rng = np.random.default_rng(1)
    texts = ["".join(row) for row in rng.choice(list(AMINO_ACIDS), (200, 300))]
    gn.FitnessTable({"A" * 40: 1, "C" * 40: 2}, start="A" * 40, missing=0)  # imports and compiles
    tracemalloc.start()
    table = gn.FitnessTable(dict(zip(texts, range(200), strict=True)), start=texts[5], missing=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 200 * 300 * 100
    assert table.fitness([texts[7], texts[7][:150] + texts[8][150:]]).tolist() == [7, 0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": "AT"}, "start='AT' is not a genotype.*locus 2 has A, C, G"),
        ({"start": "01"}, "start='01' is not a genotype"),
        ({"start": [0, 3]}, "is not a genotype"),
        ({"alleles": "AC"}, "Genotype 'AG' has G at locus 2, where alleles= allows A, C"),
        ({"alleles": "ACGG"}, "alleles='ACGG' is not allowed"),
        ({"alleles": "ACGT"}, "7 of the 16 genotypes have no fitness.*missing="),
        ({"neutral": -0.1}, "neutral=-0.1 is not allowed"),
        ({"neutral": True}, "neutral=True is not allowed"),
    ],
)
def test_a_bad_option_of_a_table_is_named(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        gn.FitnessTable(THREE_LETTERS, **options)


def test_a_fitness_exactly_at_the_tolerance_is_neutral():
    table = gn.FitnessTable({"A": 0.7, "C": 0.63, "G": 0.77, "T": 0.7701}, start="A", neutral=0.1)
    assert classes_of(table, list("ACGT")).peak.tolist() == [True, True, True, False]


@pytest.mark.parametrize("batch", [False, True])
def test_a_function_with_an_alphabet_gets_each_string_once(batch):
    asked, sizes = Counter(), []

    def one(sequence):
        asked[sequence] += 1
        return 0.9 ** sequence.count("U")

    def many(sequences):
        sizes.append(len(sequences))
        return map(one, sequences)

    landscape = gn.FitnessFunction(
        many if batch else one, start="GA" * 20, alphabet="ACGU", batch=batch
    )
    model = gn.Model(landscape, population_size=30, mutation_rate=0.01)
    forest = gn.simulate(model, generations=30, seed=1)
    texts = ["".join(row) for row in np.array(list("ACGU"))[forest.genotypes]]
    assert asked == Counter(texts)
    assert not batch or len(sizes) <= 31 < len(texts)
    expected = np.array([0.9 ** text.count("U") for text in texts])
    np.testing.assert_allclose(forest.fitness, expected[forest.genotype])


@pytest.mark.parametrize("answer", [1.0, [1.0, 2.0], "1", None, [[1.0]]])
def test_a_batch_that_is_not_answered_in_full_is_reported(answer):
    with pytest.raises(ValueError, match=r"batch=True.*one value for each"):
        gn.FitnessFunction(lambda _: answer, start="AC", alphabet="ACGU", batch=True)


@pytest.mark.parametrize("alphabet", [None, "ACGU"])
def test_a_start_outside_the_alphabet_is_named(alphabet):
    with pytest.raises(ValueError, match="T, and alphabet="):
        gn.FitnessFunction(len, start="ACGT", alphabet=alphabet)


def test_a_function_of_letters_evolves_exactly_as_its_table_does():
    function = gn.FitnessFunction(THREE_LETTERS.get, start="AA", alphabet="ACG", portals="GG")
    table = gn.FitnessTable(THREE_LETTERS, start="AA", portals="GG")
    models = (gn.Model(x, population_size=20, mutation_rate=0.03) for x in (function, table))
    pd.testing.assert_frame_equal(*(gn.crossings(m, replicates=30, seed=1) for m in models))
    assert function.tabulate() == table


@given(st.lists(st.tuples(*[st.sampled_from([0, 1, 256, 2**63])] * 2, st.integers(1, 9))))
def test_counted_genotypes_are_in_order_with_their_totals(rows):
    totals = Counter()
    for first, second, count in rows:
        totals[first, second] += count
    table = np.array(rows, np.uint64).reshape(-1, 3)
    words, counts = counted(table[:, :2], table[:, 2].astype(np.int64))
    assert list(zip(map(tuple, words.tolist()), counts, strict=True)) == sorted(totals.items())
