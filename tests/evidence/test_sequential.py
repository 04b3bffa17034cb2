from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pytest
from support.models import STANDARD
from support.rare import RARE, rare_model

import genealogy as gn
from genealogy.evidence import plan, waiting
from genealogy.evidence.check import Method
from genealogy.evidence.sequential import analyze, stages_at
from genealogy.evidence.verdicts import Estimate, Finding, Outcome, Tolerances


@dataclass
class NormalData:
    """Evidence that has one normal number for each unit of effort."""

    noise: np.ndarray
    effort: float = 1
    subject = SimpleNamespace(has_model=False)
    settings = SimpleNamespace(effort=1)

    def at_effort(self, effort, tallies):
        return NormalData(self.noise, effort)


def of_a_mean(truth):
    """Its standard error is 0.05 at the first stage."""

    def judge(evidence, tolerances):
        value = truth + 0.05 * evidence.noise[: int(evidence.effort)].mean()
        margin = 1.96 * 0.05 / evidence.effort**0.5
        estimate = Estimate(value, value - margin, value + margin)
        return Outcome([Finding("mean", "ratio", estimate, tolerances.mean)], [])

    return Method(claim="", requires=(), judge=judge)


def analyzed(truths, noise):
    methods = {name: of_a_mean(truth) for name, truth in truths.items()}
    return analyze(methods, NormalData(noise), Tolerances(0.02, 0.15), stages_at(1))


def test_only_an_open_check_gets_more_data():
    found = analyzed({"far": 2, "near": 1.25, "edge": 1.15}, np.zeros(16))
    assert [analysis.evidence.effort for analysis in found.values()] == [1, 4, 16]
    assert found["near"].outcome.notes[0].endswith("still open, and got up to 4 times the effort.")


@pytest.mark.parametrize("truth", [1.1, 1.149, 1.2, 1.28])
def test_interim_analyses_keep_intervals_and_verdicts_calibrated(truth):
    trials, rng = 2000, np.random.default_rng(1)
    found = [analyzed({"x": truth}, rng.normal(size=16))["x"] for _ in range(trials)]
    findings = [analysis.outcome.findings[0] for analysis in found]
    error = (0.05 * 0.95 / trials) ** 0.5
    coverage = np.mean([x.estimate.low <= truth <= x.estimate.high for x in findings])
    assert coverage > 0.94 - 3 * error
    wrong = "fails" if truth < 1.15 else "holds"
    assert np.mean([x.verdict == wrong for x in findings]) < 0.032 + 3 * error


def test_a_low_effort_is_not_multiplied():
    assert stages_at(0.05) == []
    assert stages_at(1) == stages_at(1000) == [4, 16]


def test_an_open_check_has_one_result_whichever_others_are_run():
    model = rare_model(100, 6, 2, 1.5, 0.01)
    options = {"effort": 0.07, "mean_tolerance": 0.2, "law_tolerance": 0.002, "seed": 1}
    names = ["poisson_offspring", "seeding_distances", "crossing_time"]
    together = gn.validate(model, checks=names, **options)
    again = [x for x in names if any("still open" in note for note in together[x].notes)]
    assert again
    alone = gn.validate(model, checks=again[0], **options)
    assert alone.to_dict()["checks"][again[0]] == together.to_dict()["checks"][again[0]]


def test_rare_crossings_are_measured_and_every_check_is_decided():
    report = gn.validate(rare_model(*RARE[6][:-1]), effort=0.2, seed=1)
    assert {result.verdict for result in report.values()} == {"holds"}
    value, low, high = report.times[0].simulated
    assert abs(value - RARE[6][-1]) <= high - low


def test_the_papers_time_fails_where_the_peak_is_lost_first():
    checks = ["crossing_time", "seeding_distances"]
    report = gn.validate(rare_model(*RARE[3][:-1]), checks=checks, effort=0.1, seed=1)
    assert report["crossing_time"].verdict == "fails"
    value, low, high = report.times[0].simulated
    assert abs(value - RARE[3][-1]) <= high - low


def test_a_later_stage_reuses_runs_and_finds_what_fresh_ones_would(monkeypatch):
    simulated, sample = [], waiting.SimulatedWaiting._sample

    def counting(self, design, replicate):
        simulated.append(replicate)
        return sample(self, design, replicate)

    def findings():
        simulated.clear()
        report = gn.validate(STANDARD, mean_tolerance=edge, law_tolerance=edge, **options)
        return report.to_frame(findings=True), len(simulated)

    monkeypatch.setattr(plan, "_CONVENIENT_RUN", 3e5)  # so that all stages' runs are equally long
    options = {"checks": ["rare_back_mutation"], "effort": 0.2, "seed": 1}
    edge = gn.validate(STANDARD, **options).to_frame().effect.iloc[0]  # so that it stays open

    monkeypatch.setattr(waiting.SimulatedWaiting, "_sample", counting)
    reused, runs = findings()
    monkeypatch.setattr(plan.Plan, "extends", lambda *plans: False)
    fresh, fresh_runs = findings()
    assert runs < fresh_runs
    assert reused.equals(fresh)
