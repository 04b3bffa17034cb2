from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from support.forests import plain_bushes, small_forests, texts_of
from support.models import STANDARD

import genealogy as gn
from genealogy._reading import Reading
from genealogy.forest.caveats import SENTENCES, Caveat
from genealogy.forest.soundness import check_rows
from genealogy.lineage.summary import summary


@given(small_forests())
def test_a_forest_built_from_its_plain_columns_is_the_same(forest):
    columns = {"birth": forest.birth, "death": forest.death, "genotypes": texts_of(forest)}
    again = gn.from_parents(forest.parent, model=forest.model, **columns)
    for name in ("parent", "birth", "death", "fitness", "alive"):
        np.testing.assert_array_equal(getattr(again, name), getattr(forest, name), err_msg=name)
    assert texts_of(again) == texts_of(forest)
    assert again.crossing_time == forest.crossing_time


@given(small_forests())
def test_births_are_the_same_in_whatever_order_they_are_asked_for(forest):
    ids = np.repeat(np.arange(len(forest)), 3)[1:]
    for asked in ids, ids[::-1], ids[len(ids) // 2 :], ids[:0]:
        np.testing.assert_array_equal(forest.rows.birth_of(asked), forest.birth[asked])


@given(small_forests())
def test_genotypes_are_distinct_and_all_in_use(forest):
    assert len(np.unique(forest.genotypes, axis=0)) == len(forest.genotypes)
    assert set(forest.genotype) == set(range(len(forest.genotypes)))


def test_derived_columns_cannot_be_changed_by_accident():
    with pytest.raises(ValueError, match="read-only"):
        gn.from_parents([-1, 0]).parent[1] = 5


def test_without_deaths_the_leaves_of_an_uneven_tree_are_the_living():
    assert gn.from_parents([-1, 0, 0, 1], birth=[0, 1.5, 2, 7]).alive.tolist() == [2, 3]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"parent": []}, "parent has 0 entries"),
        ({"parent": [1, -1]}, r"parent\[0\]=1 is not an earlier row"),
        ({"parent": [-1, 0.5]}, r"parent\[1\]=0.5 is not a row"),
        ({"parent": [-1, 0], "birth": [2, 1]}, r"birth\[1\]=1 is before"),
        ({"parent": [-1, 0], "birth": [0, np.nan]}, "not a finite time"),
        ({"parent": [-1, 0], "death": [5, 0]}, r"death\[1\]=0.0 is before"),
        ({"parent": [-1, 0], "genotypes": ["01", "2"]}, "not a genotype"),
        ({"parent": [-1, 0], "mate": [-1, 1]}, r"mate\[1\]=1 is not an earlier row"),
        ({"parent": [-1, -1], "mate": [-1, 0]}, r"mate\[1\]=0 has no parent"),
        ({"parent": [-1, 0], "deme": [0, -1]}, r"deme\[1\]=-1 is not a deme"),
    ],
)
def test_columns_that_make_no_forest_are_refused_by_row(arguments, message):
    with pytest.raises(ValueError, match=message):
        gn.from_parents(**arguments)


@pytest.mark.parametrize(
    "name", ["step", "cohort_row", "mutation_row", "mutation_site", "mutation_class"]
)
def test_a_column_that_would_send_a_kernel_astray_is_caught(name):
    forest = gn.simulate(STANDARD, generations=3, seed=1)
    column = getattr(forest.rows, name).copy()
    column[0] = 60_000
    with pytest.raises(ValueError, match=name):
        check_rows(replace(forest.rows, **{name: column}), forest.genetics)


@given(small_forests())
def test_the_frame_has_the_forests_columns(forest):
    frame = forest.to_frame()
    for name in ("parent", "birth", "death", "fitness"):
        np.testing.assert_array_equal(frame[name], getattr(forest, name), err_msg=name)
    assert frame.genotype.tolist() == texts_of(forest)
    assert frame.index[frame.alive].tolist() == forest.alive.tolist()
    founders = {int(x): founder for founder, (xs, _) in plain_bushes(forest).items() for x in xs}
    assert frame.bush.tolist() == [founders.get(x, -1) for x in frame.id]


def test_the_frame_of_a_selection_has_original_ids_and_keeps_a_users_column_apart():
    columns = {"birth": list("abcde")}
    forest = gn.from_parents(
        [-1, -1, -1, 0, 1], mate=[-1, -1, -1, -1, 2], deme=[0, 1, 2, 0, 1], columns=columns
    )
    frame = gn.select(forest, ancestors=4).to_frame()
    assert frame[["id", "parent", "mate", "deme", "user_birth"]].to_numpy().tolist() == [
        [1, -1, -1, 1, "b"],
        [2, -1, -1, 2, "c"],
        [4, 1, 2, 1, "e"],
    ]


def test_a_run_without_bushes_gives_an_empty_forest_that_every_table_accepts():
    model = STANDARD.replace(mutation_rate=0)
    forest = gn.simulate(model, generations=3, record="bushes", engine="individuals", seed=1)
    check_rows(forest.rows, forest.genetics)
    assert (len(forest), len(forest.alive), len(forest.genotypes), forest.end) == (0, 0, 0, 3)
    for table in forest.to_frame(), gn.bushes(forest), gn.tally(forest):
        assert len(table) == 0
    assert len(gn.offspring_counts(forest)) == len(gn.select(forest, since=1)) == 0
    assert summary(forest)["individuals"] == 0


def test_a_loaded_forest_prints_how_it_was_read():
    forest = replace(gn.from_parents([-1, 0]), reading=Reading("a table", (("parent", "mum"),)))
    assert str(forest).splitlines()[1:] == ["read as: a table", "parent from: mum"]


def test_a_sentence_stored_by_an_earlier_release_has_its_code():
    stored = "Its lines are long, so they have only the ancestors that branch or mutate."
    assert Caveat.from_sentence(stored) == Caveat("lineages_collapsed")
    for code in SENTENCES:
        caveat = Caveat(code, "7" if "{}" in SENTENCES[code] else "")
        assert Caveat.from_sentence(caveat.sentence) == caveat
