"""The peak's frequency is steady, at the balance of mutation and selection.

Its mean is compared with the principal eigenvector's. Its coefficient of variation, and the time
for which the peak is empty, are things that the theory neglects.
"""

import math

import numpy as np

from genealogy.evidence import requirements
from genealogy.evidence.check import Check, Method
from genealogy.evidence.intervals import Sums
from genealogy.evidence.sample import Sample
from genealogy.evidence.sources import Evidence
from genealogy.evidence.verdicts import Finding, Outcome, Tolerances, ratio

NAME = "quasispecies"


def tally(sample: Sample) -> Sums:
    living, on_peak = sample.sizes()
    frequency = on_peak / np.maximum(living, 1)
    sums = {
        "generations": np.ones_like(frequency),
        "frequency": frequency,
        "square": frequency**2,
        "empty": frequency == 0,
    }
    return {name: sample.by_block(values) for name, values in sums.items()}


def _mean(sums: Sums) -> float:
    return float(sums["frequency"] / sums["generations"])


def _coefficient_of_variation(sums: Sums) -> float:
    squared = sums["square"] * sums["generations"] / sums["frequency"] ** 2 - 1
    return float(np.sqrt(np.maximum(squared, 0)))


def judge(evidence: Evidence, tolerances: Tolerances) -> Outcome:
    theory, blocks = evidence.theory, evidence.waiting.blocks[NAME]
    mean = blocks.estimate(_mean, weight="frequency")
    # A long visit to the peak may be too rare for these runs, or for one forest.
    visit = min(evidence.case.relaxation_time, 1e18)
    if mean.value == 0 or (blocks.serial and blocks.total("empty")):
        mean = blocks.rate("frequency", "generations", clump=visit)
    elif blocks.total("empty"):
        # A nearly critical family that lasts t generations has about t members in each.
        frequency_in_a_visit = min(visit / evidence.case.model.mean_size, 1)
        mean = blocks.rate("frequency", "generations", clump=visit * frequency_in_a_visit)
    variation = blocks.estimate(_coefficient_of_variation, weight="frequency")
    if blocks.serial and 0 < variation.value < math.inf:
        # The standard deviation of n normal values has the relative error sqrt(1 / (2 n)). Rare
        # dips make much of the variance, so twice that is allowed.
        independent = max(float(blocks.total("generations")) / visit, 1)
        variation = variation.at_least(math.sqrt(2 / independent))
    frequency = theory.peak_frequency
    findings = [
        ratio("peak share", mean, frequency, tolerances),
        Finding(
            "relative fluctuation",
            "share",
            variation,
            tolerances.mean,
            measured=variation.value,
            predicted=math.sqrt(theory.peak_variance) / frequency if frequency else math.nan,
        ),
    ]
    notes = []
    if blocks.total("empty"):
        empty = blocks.fraction("empty", "generations", clump=visit)
        quantity = "time with the peak empty"
        findings.append(Finding(quantity, "share", empty, tolerances.mean, required=False))
        notes.append(f"The peak was empty in {100 * empty.value:.3g}% of the generations.")
    return evidence.if_at_equilibrium(Outcome(findings, notes))


_METHOD = Method(
    claim="The peak's frequency is steady, at the predicted mean.",
    requires=(requirements.model, requirements.genotypes, requirements.theory),
    tally=tally,
    judge=judge,
)
CHECK = Check(NAME, (_METHOD,))
