"""Bushes alive together grow independently.

Take each valley individual's children, less what its fitness and the population's growth lead one
to expect. If lineages are independent, the variance of the sum of these residuals over a generation
is the sum of their variances. The ratio falls below 1 where lineages compete, and rises above it
where their reproductive success is correlated.

A forest without a model may have no valley. The same sum is then taken over each family, and
allows for the binomial competition of all families for the next generation.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from genealogy._arrays import BoolArray
from genealogy.evidence import requirements
from genealogy.evidence.check import Check, Method
from genealogy.evidence.intervals import Sums
from genealogy.evidence.model_free.generations import Generations
from genealogy.evidence.sample import Sample
from genealogy.evidence.sources import Evidence
from genealogy.evidence.subject import Subject
from genealogy.evidence.verdicts import FAILS, Estimate, Finding, Outcome, Tolerances, ratio

NAME = "independent_lineages"
#: A family is those of one generation who share an ancestor this many generations back.
_FAMILY_DEPTH = 4
#: Below this heritability of fitness, the valley is not made of lineages.
_HERITABLE = 0.5


def tally(sample: Sample) -> Sums:
    """Sums of children k and fitness f: of each parent's products, and of the generation's."""
    sums = {name: column.to_numpy() for name, column in sample.valley_moments().items()}
    if sample.case.model.constant_size is None:  # the known growth is part of what is expected
        living = sample.sizes()[0]
        growth = np.r_[living[1:], 0] / np.maximum(living, 1)
        sums |= {"f": sums["f"] * growth, "kf": sums["kf"] * growth, "ff": sums["ff"] * growth**2}
    k, f = sums["k"], sums["f"]
    sums |= {"KK": k * k, "KF": k * f, "FF": f * f}
    return {name: sample.by_block(values) for name, values in sums.items()}


def _variance_ratio(sums: Sums) -> float:
    slope = sums["k"] / sums["f"]  # children for each unit of fitness
    together = sums["KK"] - 2 * slope * sums["KF"] + slope**2 * sums["FF"]
    alone = sums["kk"] - 2 * slope * sums["kf"] + slope**2 * sums["ff"]
    return float(np.maximum(together, 0) / alone)


def judge(evidence: Evidence, tolerances: Tolerances) -> Outcome:
    case, blocks = evidence.case, evidence.waiting.blocks[NAME]
    estimate = blocks.estimate(_variance_ratio, weight="n")
    if case.theory.stability < 1 and estimate.value < 1:
        # The data may miss a long visit to the peak, during which the ratio is nearer to 1.
        observed = evidence.plan.runs * float(np.ptp(evidence.plan.edges))
        missed = min(1.0, case.relaxation_time / observed)
        high = estimate.value + missed * (1 - estimate.value)
        estimate = estimate._replace(high=max(estimate.high, high))
    outcome = _joint_growth(estimate, evidence.theory.joint_variance_ratio, tolerances)
    return evidence.if_at_equilibrium(outcome)


def _joint_growth(estimate: Estimate, predicted: float, tolerances: Tolerances) -> Outcome:
    finding = ratio("variance of joint growth", estimate, predicted, tolerances)
    if finding.verdict != FAILS:
        return Outcome([finding], [])
    if finding.estimate.value < 1:
        return Outcome([finding], ["Valley lineages compete: what one gains, the others lose."])
    return Outcome([finding], ["Valley lineages grow and shrink together."])


def judge_forest(evidence: Evidence, tolerances: Tolerances) -> Outcome:
    generations = evidence.generations
    family = Finding(
        "variance of a family's growth", "ratio", _families(generations), tolerances.mean
    )
    findings, notes = [family], []
    if family.verdict == FAILS and family.estimate.value < 1:
        notes.append("Relatives compete: what one gains, the others lose.")
    elif family.verdict == FAILS:
        what = "such as a fitness" if generations.fitness is None else "beyond f/<f>"
        notes.append(
            "The reproductive success of relatives is correlated: it depends on something that "
            f"they have in common, {what}."
        )
    if generations.valley is not None and generations.heritability > _HERITABLE:
        joint = _joint_growth(_valley(generations, generations.valley), 1.0, tolerances)
        findings.append(replace(joint.findings[0], required=False))
        notes += joint.notes
    return Outcome(findings, notes)


def _families(generations: Generations) -> Estimate:
    """The variance of families' residuals over that of individuals', each against sampling."""
    generation, expected = generations.generation, generations.expected
    ancestor = np.arange(len(generation))
    parent_or_self = np.where(generations.has_parent, generations.parent, ancestor)
    for _ in range(_FAMILY_DEPTH):
        ancestor = parent_or_self[ancestor]
    count, residual = len(generations.sizes), generations.children - expected
    family, keys = pd.factorize(ancestor * count + generation)
    family_generation = keys % count
    family_sampling = generations.sampling_variance(
        np.bincount(family, expected), family_generation
    )
    blocks = generations.blocks(
        together=np.bincount(family_generation, np.bincount(family, residual) ** 2, count),
        together_by_sampling=np.bincount(family_generation, family_sampling, count),
        alone=generations.total(residual**2),
        alone_by_sampling=generations.total(generations.sampling_variance(expected, generation)),
    )
    return blocks.estimate(
        lambda x: x["together"] / x["together_by_sampling"] * x["alone_by_sampling"] / x["alone"],
        weight="alone",
    )


def _valley(generations: Generations, valley: BoolArray) -> Estimate:
    """The sums of `tally`, from the forest's own fitnesses."""
    k, f = np.where(valley, generations.children, 0.0), np.where(valley, generations.expected, 0.0)
    terms = {"n": valley, "k": k, "f": f, "kk": k * k, "kf": k * f, "ff": f * f}
    sums = {name: generations.total(values) for name, values in terms.items()}
    k, f = sums["k"], sums["f"]
    blocks = generations.blocks(**sums, KK=k * k, KF=k * f, FF=f * f)
    return blocks.estimate(_variance_ratio, weight="n")


def _several_lineages(subject: Subject) -> str | None:
    if subject.case.model.constant_size == 1:
        return "No two lineages are alive together in a population of one."
    return None


def _viable_valley(subject: Subject) -> str | None:
    if not subject.case.theory.offspring_means.any():
        return "The valley is lethal, so no lineage grows in it."
    return None


def _random_offspring(subject: Subject) -> str | None:
    generations = subject.recorded.generations
    rows = generations.rows(generations.start, generations.stop)
    if not generations.too_short and np.allclose(
        generations.children[rows], generations.expected[rows]
    ):
        return "Everyone has just the children expected, so there is no variation to correlate."
    return None


_WITH_MODEL = Method(
    suits=requirements.has_model,
    claim="Bushes alive together grow independently.",
    requires=(
        requirements.model,
        requirements.genotypes,
        _several_lineages,
        requirements.valley,
        _viable_valley,
    ),
    tally=tally,
    judge=judge,
)
_BY_FITNESS = Method(
    claim="Lineages alive together grow independently, given their fitnesses.",
    requires=(requirements.offspring, _random_offspring),
    judge=judge_forest,
)
_NEUTRAL = replace(
    _BY_FITNESS,
    suits=requirements.is_neutral,
    claim="Lineages alive together grow independently, as if all were equally fit: the neutral "
    "form.",
)
CHECK = Check(NAME, (_WITH_MODEL, _NEUTRAL, _BY_FITNESS))
