"""Verdicts and values at L=10, w=3 and mu=0.005, against an independent plain simulator's."""

import math
from functools import cache

import pandas as pd
import pytest
from support.models import barrier_model
from support.slow import slow_but

import genealogy as gn

MODELS = {
    "standard": {},
    "shallow": {"log_sigma": 0.1},
    "flat": {"log_sigma": 0},
    "small": {"size": 10},
    "steep and small": {"size": 10, "log_sigma": 1},
}
ENGINES = pytest.mark.parametrize("engine", slow_but({0}, ["individuals", "counts"]))


@cache
def report_of(name, engine="individuals"):
    effort = 1 if name == "standard" else 0.5 if engine == "counts" else 0.15
    return gn.validate(barrier_model(**MODELS[name]), effort=effort, engine=engine, seed=1)


def finding_of(name, check, quantity, engine="individuals"):
    return next(x for x in report_of(name, engine)[check].findings if x.quantity == quantity)


def test_every_assumption_holds_on_the_standard_model():
    report = report_of("standard")
    assert [result.verdict for result in report.values()] == ["holds"] * 8
    assert report.summary.endswith("every assumption tested holds.")


@ENGINES
@pytest.mark.parametrize(
    ("name", "check", "verdict"),
    [
        ("shallow", "poisson_offspring", "holds"),
        ("shallow", "coalescence", "fails"),
        ("shallow", "independent_lineages", "fails"),
        ("flat", "poisson_offspring", "holds"),
        ("flat", "coalescence", "holds"),
        ("flat", "short_bushes", "fails"),
        ("flat", "rare_back_mutation", "fails"),
        ("flat", "crossing_time", "not_applicable"),
        ("small", "poisson_offspring", "fails"),
        ("small", "quasispecies", "fails"),
        ("small", "short_bushes", "fails"),
        ("small", "seeding_distances", "fails"),
        ("small", "crossing_time", "fails"),
    ],
)
def test_the_known_verdicts_are_given(name, check, verdict, engine):
    assert report_of(name, engine)[check].verdict == verdict


@ENGINES
@pytest.mark.parametrize(
    ("name", "check", "quantity", "reference", "error"),
    [
        ("standard", "coalescence", "effective size", 222.251, 4.6338),
        ("shallow", "coalescence", "effective size", 140.576, 1.43867),
        ("flat", "coalescence", "effective size", 250, 0),
        ("steep and small", "coalescence", "effective size", 9.17325, 0.0191),
        ("standard", "quasispecies", "peak share", 0.876297, 5.96e-5),
        ("steep and small", "quasispecies", "peak share", 0.91856, 9.14e-5),
        ("standard", "crossing_time", "mean time", 1451.54, 22.59),
        ("shallow", "crossing_time", "mean time", 128.273, 1.764),
    ],
)
def test_a_measured_mean_agrees_with_the_reference(name, check, quantity, reference, error, engine):
    finding = finding_of(name, check, quantity, engine)
    own = (finding.estimate.high - finding.estimate.low) / 4 * finding.predicted
    assert abs(finding.measured - reference) <= 4 * math.hypot(own, error)


def test_the_offspring_distribution_of_a_small_population_is_as_far_from_poisson_as_the_reference():
    value, low, high = finding_of("steep and small", "poisson_offspring", "offspring").estimate
    assert abs(value - 0.0292923) <= 4 * math.hypot((high - low) / 4, 0.00048)


def test_valley_lineages_compete_by_their_fraction_of_the_parents():
    """Their children are binomial, whose variance is that of a Poisson times 1 - fraction."""
    value, low, high = report_of("standard")["independent_lineages"].leading.estimate
    fraction = (1 - 0.876297) * 0.638965
    assert abs(value - (1 - fraction)) <= high - low + 1 / 250


def test_the_papers_time_stands_beside_ours_and_the_simulated_one():
    (times,), model = report_of("standard").times, barrier_model()
    assert times.paper == gn.theory.crossing_time(model).total
    assert times.expected == gn.theory.expected_time(model)
    for value in times.paper, times.expected, times.simulated.value:
        assert f"{value:,.0f}" in report_of("standard").summary


def test_a_flat_landscape_has_a_simulated_time_though_the_paper_has_none():
    (times,) = report_of("flat").times
    assert math.isnan(times.paper)
    _, low, high = times.simulated
    assert abs(times.simulated.value - 111.966) <= 4 * math.hypot((high - low) / 4, 2.665)


@pytest.mark.slow
def test_intervals_allow_for_rare_returns_to_a_peak_that_is_lost():
    """The long-run values are those of a run with 40 times the effort."""
    model = gn.Model(gn.Barrier(15, 3, 1.03), population_size=400, mutation_rate=0.008)
    long_run = {"bush age over crossing time": 0.959, "time with the peak empty": 0.9937}
    long_run |= {"peak share": 1.04, "variance of joint growth": 5e-5}
    reports = (gn.validate(model, effort=0.05, seed=seed) for seed in range(40))
    table = pd.concat(report.to_frame(findings=True) for report in reports)
    for quantity, value in long_run.items():
        found = table[table.quantity == quantity]
        covered = (found.low <= value) & (value <= found.high)
        assert covered.mean() >= 0.95 - 3 * (0.95 * 0.05 / 40) ** 0.5, quantity
