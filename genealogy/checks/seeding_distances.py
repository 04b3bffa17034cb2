"""Bushes are founded at the predicted rate and distances, and so is the one that crosses.

A bush's *seed distance* is its founder's distance from the portal. The paper's c_j is the
probability that the finder's bush has the seed distance j.
"""

from dataclasses import replace

import numpy as np

from genealogy._arrays import FloatArray
from genealogy.engine.estimator import poisson_bounds
from genealogy.evidence import requirements
from genealogy.evidence.case import Case
from genealogy.evidence.check import Check, Method
from genealogy.evidence.histograms import distribution_finding
from genealogy.evidence.intervals import Sums
from genealogy.evidence.sample import Sample
from genealogy.evidence.sources import Evidence
from genealogy.evidence.verdicts import UNKNOWN, Estimate, Finding, Outcome, Tolerances, ratio

NAME = "seeding_distances"
_NO_FINDERS = "The theory has no c_j here, so finders are not tested."
_UNKNOWN_DISTANCE = (
    "The distance to a portal is unknown, so only the rate of seeding is tested. If you know the "
    "portals, name them with portals=."
)


def tally(sample: Sample) -> Sums:
    rates = sample.case.theory.seeding_rates
    seeds, births = sample.seed_distances(1 if rates is None else len(rates)), sample.births()
    return {"distance": seeds[:, 1:], "seeds": seeds.sum(axis=1), "births": births}


def judge(evidence: Evidence, tolerances: Tolerances) -> Outcome:
    case, theory, blocks = evidence.case, evidence.theory, evidence.waiting.blocks[NAME]
    rate, rates = theory.seeding_rate, theory.seeding_rates
    measured = blocks.rate("seeds", "births", clump=_clump(case))
    findings = [ratio("bushes for each birth", measured, rate / case.model.mean_size, tolerances)]
    if rates is not None and rate > 0:
        findings.append(
            distribution_finding("seed distance", blocks, "distance", rates / rate, tolerances)
        )
    findings, notes = evidence.if_at_equilibrium(Outcome(findings, []))
    if case.why_no_portal:
        return Outcome(findings, notes)
    if theory.finder_distances is None:
        return Outcome(findings, [*notes, _UNKNOWN_DISTANCE if rates is None else _NO_FINDERS])
    for finding in _finders(evidence, theory.finder_distances, tolerances):
        findings.append(replace(finding, of_crossings=True))
    if not evidence.crossings.representative:
        notes = [*notes, *evidence.crossings.shortfall]
    return Outcome(findings, notes)


def _clump(case: Case) -> float:
    """The bushes that come together, where the parents that can seed them drift in and out.

    That is so on a staircase, whose next block must happen to be A, and on a peak that does not
    hold the population. Two individuals are identical by descent at a locus with probability
    1 / (1 + 2 M mu), so drift moves about M times that many as one.
    """
    if not case.epoch and case.theory.stability >= 1:
        return 1.0
    size = case.model.mean_size
    return max(1.0, size / (1 + 2 * size * case.theory.peak_theory.mutation_rate))


def _finders(evidence: Evidence, predicted: FloatArray, tolerances: Tolerances) -> list[Finding]:
    """The whole distribution takes ten thousand crossings to confirm, so only its mean must be."""
    crossings, distances = evidence.crossings.traced, np.arange(len(predicted))
    quantity, predicted_steps = "finder's mean steps", float(predicted @ (distances + 1))
    if not crossings.representative:
        shortage = crossings.shortage(evidence.case.forecast.time)
        return [replace(ratio(quantity, UNKNOWN, predicted_steps, tolerances), shortage=shortage)]
    has_distance = (
        np.minimum(crossings.column("seed_distance"), distances[-1])[:, None] == distances
    )
    weights = np.where(has_distance, crossings.column("weight")[:, None], 0.0)
    blocks = crossings.blocks(
        distance=weights, steps=weights @ (distances + 1), seen=weights.sum(axis=1)
    )
    mean, low, high = blocks.estimate(lambda x: x["steps"] / x["seen"], weight="seen")
    # Nearly all finders may have one distance, so allow for another that the sample has missed.
    unseen = poisson_bounds(0)[1] * (weights**2).sum() / (weights.sum() ** 2 or 1)
    steps = Estimate(mean, min(low, max(mean - unseen, 0.0)), max(high, mean + unseen))
    whole = distribution_finding(
        "finder's seed distance", blocks, "distance", predicted, tolerances, required=False
    )
    return [ratio(quantity, steps, predicted_steps, tolerances), whole]


_METHOD = Method(
    claim="Bushes start at the predicted rate and distances from the portal, and so does the "
    "finder's.",
    requires=(requirements.model, requirements.genotypes, requirements.valley),
    tally=tally,
    judge=judge,
)
CHECK = Check(NAME, (_METHOD,))
