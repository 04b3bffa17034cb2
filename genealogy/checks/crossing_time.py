"""The mean crossing time is the paper's <t> + <dt>, and the wait is close to exponential.

The shape of the wait is tested by Gini's mean difference, the mean gap between two waits, which for
an exponential distribution equals the mean. It is far less noisy than a variance.
"""

import math
from dataclasses import replace

import numpy as np

from genealogy._arrays import FloatArray
from genealogy.evidence import requirements
from genealogy.evidence.check import Check, Method
from genealogy.evidence.intervals import Blocks, Sums
from genealogy.evidence.sources import Evidence
from genealogy.evidence.subject import Subject
from genealogy.evidence.verdicts import (
    UNKNOWN,
    Z_95,
    Curve,
    Estimate,
    Finding,
    Outcome,
    Tolerances,
    ratio,
)

NAME = "crossing_time"
_CURVE_POINTS = 20
#: A mean wait of fewer generations than this has no shape to test.
_BRIEF = 2
_SPREAD = "spread of the wait"


def judge(evidence: Evidence, tolerances: Tolerances) -> Outcome:
    crossings, predicted = evidence.crossings, evidence.theory.crossing_time
    mean = ratio("mean time", crossings.mean_time, predicted, tolerances)
    if predicted == math.inf and not crossings.count:
        mean = replace(mean, estimate=UNKNOWN)
    if not crossings.complete:
        findings = [mean, Finding(_SPREAD, "ratio", crossings.spread_bounds, tolerances.mean)]
        shortage = crossings.shortage(predicted)
        return Outcome([replace(x, shortage=shortage) for x in findings], crossings.shortfall)

    mean = replace(mean, curve=_curve(crossings.column("time"), predicted))
    waits = crossings.waits
    if waits.mean() < _BRIEF:
        return Outcome([mean], ["The wait is too brief to have a shape."])
    spread = _spread(waits, discrete=not evidence.case.model.life_cycle.overlapping)
    return Outcome([mean, Finding(_SPREAD, "ratio", spread, tolerances.mean)], [])


def judge_takeover(evidence: Evidence, tolerances: Tolerances) -> Outcome:
    takeovers, predicted = evidence.searches["takeover"].crossings, evidence.case.takeover.time
    notes = takeovers.shortfall
    if evidence.subject.has_forest:
        notes = ["One forest shows one takeover at most; validate its model."]
    return Outcome([ratio("mean takeover time", takeovers.mean_time, predicted, tolerances)], notes)


def _spread(waits: FloatArray, *, discrete: bool) -> Estimate:
    """Gini's mean difference, over that of a memoryless wait with the same mean m.

    That is m in continuous time, and 2 m (m - 1) / (2 m - 1) in `discrete` generations.
    """
    ordered, count = np.sort(waits), len(waits)
    below, cumulative = np.searchsorted(ordered, waits), np.r_[0, ordered.cumsum()]
    gaps = (waits * (2 * below - count) + cumulative[-1] - 2 * cumulative[below]) / (count - 1)
    # As in any U-statistic of pairs, a wait's influence is twice its deviation from the mean gap.
    blocks = Blocks.pooled({"gap": 2 * gaps - gaps.mean(), "wait": waits, "runs": np.ones(count)})

    def relative(sums: Sums) -> FloatArray:
        mean = sums["wait"] / sums["runs"]
        correction = (mean - 0.5) / (mean - 1) if discrete else 1
        return sums["gap"] / sums["wait"] * correction

    return blocks.estimate(relative, weight="runs")


def _curve(times: FloatArray, predicted: float) -> Curve:
    x = np.linspace(0, np.quantile(times, 0.99), _CURVE_POINTS)
    crossed = np.searchsorted(np.sort(times), x, side="right") / len(times)
    margin = Z_95 * np.sqrt(crossed * (1 - crossed) / len(times))
    return Curve(
        x_label="generation",
        y_label="fraction crossed",
        x=x,
        measured=crossed,
        low=(crossed - margin).clip(0),
        high=(crossed + margin).clip(0, 1),
        predicted=-np.expm1(-x / predicted),
    )


def _awaits_takeover(subject: Subject) -> bool:
    return subject.has_model and subject.case.until == "takeover"


_CAN_CROSS = (requirements.model, requirements.genotypes, requirements.portal)
_TAKEOVER = Method(
    suits=_awaits_takeover,
    claim="Portals come to hold half the population in the mean time that is predicted.",
    requires=(*_CAN_CROSS, requirements.predicted_takeover),
    judge=judge_takeover,
)
_DISCOVERY = Method(
    claim="The mean time to the portal is the paper's, and the wait for the finder's bush is "
    "memoryless.",
    requires=(*_CAN_CROSS, requirements.predicted_time),
    judge=judge,
)
CHECK = Check(NAME, (_TAKEOVER, _DISCOVERY))
