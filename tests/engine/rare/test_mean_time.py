import json
import warnings
from contextlib import nullcontext
from dataclasses import replace
from unittest.mock import MagicMock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.chains import exact_crossing_time
from support.models import STAIRS, STANDARD, assert_agrees
from support.rare import EXACT, RARE, assert_covers, exactly, rare_model
from support.slow import slow_but

import genealogy as gn
from genealogy.cli import main
from genealogy.engine.rare import mean_time, methods
from genealogy.engine.rare.importance import approximate
from genealogy.evidence.crossings import Crossings

FLASK = rare_model(*RARE[6][:-1])


@pytest.mark.parametrize("row", slow_but({2, 3, 6}, RARE, str))
def test_the_reference_times_are_met_within_10_percent(row):
    time = gn.mean_crossing_time(rare_model(*row[:-1]), seed=1)
    assert time.method == "weighted"
    assert time.value == pytest.approx(row[-1], rel=0.1)
    assert time.high / 1.05 <= time.value <= time.low / 0.95
    assert_covers(time, row[-1])


def test_a_seed_fixes_the_result_whatever_the_workers():
    one, three = (gn.mean_crossing_time(FLASK, seed=2, workers=n) for n in (1, 3))
    assert (one.value, one.low, one.high) == (three.value, three.low, three.high)
    assert one.crossings.equals(three.crossings)


def test_work_is_shown_as_it_is_done(monkeypatch):
    bar = MagicMock()
    monkeypatch.setattr(mean_time, "progress_bar", lambda *_, show: nullcontext(bar))
    gn.mean_crossing_time(FLASK, precision=0.2, seed=1)
    reported = [call.args[0] for call in bar.update.call_args_list]
    assert max(reported) < sum(reported) / 4


def test_the_genealogy_is_that_of_a_listed_crossing():
    time = gn.mean_crossing_time(FLASK, precision=0.2, seed=1)
    listed = set(time.crossings[["bush_age", "seed_distance"]].itertuples(index=False))
    forest = time.genealogy(seed=3)
    lineage = gn.finder_line(forest)
    assert lineage["portal_distance"].iloc[[0, -1]].tolist() == [4, 0]
    founder = lineage[lineage["peak_distance"] > 0].iloc[0]
    assert (forest.crossing_time - founder["birth"], founder["portal_distance"]) in listed
    assert np.array_equal(time.genealogy(seed=3).parent, forest.parent)


@pytest.mark.parametrize("name", slow_but({0}, EXACT))
def test_weighted_cycles_agree_with_the_chain_of_genotypes(name, never_cheap):
    model, truth = exactly(name)
    assert_covers(gn.mean_crossing_time(model, precision=0.1, seed=1), truth)


@pytest.mark.parametrize("row", slow_but({0}, [RARE[6], RARE[2], RARE[3]], str))
@pytest.mark.parametrize("error", [0.3, 3])
def test_a_wrong_importance_function_does_not_bias_the_time(row, error, monkeypatch):
    def misled(model, **options):
        approximation = approximate(model, **options)
        right = approximation.importance
        wrong = right._replace(
            success=right.success * error ** np.cos(np.arange(len(right.success))),
            mutant_success=right.mutant_success * error,
            tilt=right.tilt * error**0.2,
        )
        return replace(approximation, importance=wrong)

    monkeypatch.setattr(methods, "approximate", misled)
    assert_covers(gn.mean_crossing_time(rare_model(*row[:-1]), precision=0.1, seed=1), row[-1])


def test_weighted_finders_are_those_of_plain_runs(never_cheap):
    runs = gn.crossings(STANDARD, replicates=1000, seed=1)
    time = gn.mean_crossing_time(STANDARD, seed=1)
    assert time.method == "weighted"
    assert time.crossings["weight"].sum() == pytest.approx(1)
    for name in "bush_age", "seed_distance":
        mean = time.crossings[name] @ time.crossings["weight"]
        assert_agrees(runs[name], mean, runs[name].std() / time.effective_crossings**0.5)


def test_quick_crossings_are_simulated_to_the_end():
    model = rare_model(3, 3, 2, 2.5, 0.02)
    time = gn.mean_crossing_time(model, precision=0.15, seed=1)
    assert time.method == "direct"
    assert_covers(time, exact_crossing_time(model, "000", ["110"]))
    assert time.genealogy().crossed


def test_a_few_crossings_give_a_warning_and_a_wide_interval():
    with pytest.warns(gn.BudgetWarning, match="A few crossings"):
        time = gn.mean_crossing_time(rare_model(*RARE[1][:-1]), effort=1e-4, seed=1)
    assert not time.reliable
    assert time.high / time.low >= 3
    assert time.low < RARE[1][-1] < time.high


@pytest.mark.parametrize("size", [1000, pytest.param(1e7, marks=pytest.mark.slow)])
def test_a_rare_crossing_that_cannot_be_weighted_gets_a_lower_bound_and_the_reason(size):
    model = rare_model(size, 10, 5, 2, 2e-4).replace(reproduction="moran")
    with pytest.warns(gn.BudgetWarning, match="lower bound.*does not work with Moran") as caught:
        time = gn.mean_crossing_time(model, effort=1e-5, seed=1)
    assert len(caught) == 1
    assert np.isnan(time.value)
    assert 0 <= time.low < time.high == np.inf
    with pytest.raises(ValueError, match="No crossing was seen"):
        time.genealogy()


def test_a_later_estimate_adds_to_the_runs_of_an_earlier_one():
    model = rare_model(3, 3, 2, 2.5, 0.02)
    method = methods.choose_method(model, budget=1e7, seed=1, workers=1)
    method.estimate(0.2, 1e7)
    first = method.sample
    assert method.estimate(0.08, 1e8).relative_error <= 0.08
    assert method.sample.iloc[: len(first)].equals(first)


#: It has lost its peak, so its finder's lineage goes far back, through many classes.
DISPERSED = gn.Model(gn.Barrier(14, 3, 1.02), population_size=300, mutation_rate=0.01)


def counted_runs(model, until="discovery"):
    options = {"seed": 1, "workers": 1, "engine": "counts", "report_work": lambda work: None}
    return methods.DirectRuns(model, until=until, **options)


def test_finders_are_traced_only_within_the_budget_and_every_run_gives_its_time():
    limited, unlimited = counted_runs(DISPERSED), counted_runs(DISPERSED)
    estimate = limited.estimate(0.5, 3e6)
    assert estimate == unlimited.estimate(0.5, 1e10)
    assert 32 <= len(limited.crossings) < len(limited.sample)
    assert len(unlimited.crossings) == len(unlimited.sample)
    assert limited.crossings.equals(unlimited.crossings.loc[limited.crossings.index])


def test_runs_that_were_not_traced_do_not_count_as_finders_without_a_bush():
    runs = counted_runs(DISPERSED)
    estimate = runs.estimate(0.5, 3e6)
    traced = runs.sample.loc[runs.crossings.index]
    crossings = Crossings(table=runs.sample, mean_time=estimate)
    assert crossings.age_fraction.value == pytest.approx(traced.bush_age.sum() / traced.time.sum())
    assert crossings.waits.tolist() == (traced.time - traced.bush_age).tolist()


def test_winners_are_traced_only_within_the_budget():
    sweep = gn.Model(
        gn.Barrier(4, 2, 1.01, portal_fitness=1.5), population_size=1e6, mutation_rate=1e-3
    )
    limited, unlimited = counted_runs(sweep, "takeover"), counted_runs(sweep, "takeover")
    assert limited.estimate(0.3, 1.5e6) == unlimited.estimate(0.3, 1e10)
    assert 8 <= len(limited.crossings) < len(unlimited.crossings) == 50


@pytest.mark.parametrize(
    "barrier",
    [
        gn.Barrier(3, 2, 1.01),
        pytest.param(gn.Barrier(5, 2, 1.01), marks=pytest.mark.slow),
        pytest.param(gn.Barrier(6, 3, 1.1), marks=pytest.mark.slow),
    ],
)
def test_a_bush_too_old_to_draw_leaves_the_finders_lineage(barrier):
    """A small population loses its peak, and the finder's bush then lasts for 1e8 generations."""
    model = gn.Model(barrier, population_size=20 * barrier.length, mutation_rate=1e-8)
    forest = gn.mean_crossing_time(model, precision=0.5, seed=1).genealogy()
    assert "finder_bush_left_out" in [caveat.code for caveat in forest.caveats]
    assert gn.finder_line(forest)["portal_distance"].iloc[[0, -1]].tolist() == [barrier.width, 0]


@pytest.mark.slow
@settings(max_examples=40)
@given(
    size=st.sampled_from([1, 2, 40, (5, 50), 1e12]),
    shape=st.sampled_from([(1, 1), (4, 4), (9, 3), (70, 2)]),
    fitness=st.sampled_from([1, 1.05, 3, 1e50]),
    rate=st.sampled_from([1e-12, 1e-4, 0.1, 0.5, 1]),
)
def test_any_barrier_gets_an_interval(size, shape, fitness, rate):
    with warnings.catch_warnings(action="ignore", category=gn.BudgetWarning):
        model = rare_model(size, *shape, fitness, rate)
        time = gn.mean_crossing_time(model, precision=0.5, effort=1e-3, seed=1)
    assert 0 <= time.low <= time.high
    assert time.low <= time.value <= time.high or not time.reliable


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [
        (STANDARD, {"precision": 5}, "precision=5"),
        (STANDARD, {"effort": 0}, "effort=0"),
        (STANDARD, {"epoch": 2}, "only a Staircase"),
        (STAIRS, {}, "name one with epoch="),
        (STAIRS, {"epoch": 4}, "from 1 to 3"),
        (STANDARD.replace(mutation_rate=0), {}, "mutation_rate=0"),
    ],
)
def test_a_bad_argument_is_named(model, options, words):
    with pytest.raises(ValueError, match=words):
        gn.mean_crossing_time(model, **options)


def test_the_command_gives_the_functions_time_and_writes_a_genealogy(capsys, tmp_path):
    flags = "--population-size 1e5 --length 12 --width 4 --peak-fitness 1.25 --mutation-rate 6e-7"
    words = f"mean-crossing-time {flags} --precision 0.2 --seed 1 --json --out".split()
    assert main([*words, str(tmp_path / "one.zarr")]) == 0
    time = gn.mean_crossing_time(FLASK, precision=0.2, seed=1)
    assert json.loads(capsys.readouterr().out)["time"] == time.value
    assert len(gn.load(tmp_path / "one.zarr")) == len(time.genealogy())


def test_a_point_of_a_sweep_can_be_run_again_alone(tmp_path):
    grid = {"task": "mean_crossing_time", "precision": 0.2, "length": 12, "width": [4, 3]}
    grid |= {"peak_fitness": 1.25, "population_size": 1e5, "mutation_rate": 6e-7, "seed": 1}
    row = gn.sweep(grid, out=tmp_path / "times", workers=1).iloc[0]
    time = gn.mean_crossing_time(FLASK, precision=0.2, seed=row.seed)
    assert (row.time, row.time_low, row.time_high) == (time.value, time.low, time.high)
