"""Run some checks on one case."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from genealogy.checks.case import Case
from genealogy.checks.evidence import Check, Evidence
from genealogy.checks.findings import (
    UNKNOWN,
    UNMEASURED,
    Estimate,
    Finding,
    Outcome,
    Result,
    Tolerances,
)


@dataclass(frozen=True, eq=False)
class Audit:
    case: Case
    results: dict[str, Result]
    #: The mean time to the portal, if it was measured, and the number of crossings seen.
    time: Estimate | None
    crossings: int
    notes: tuple[str, ...]


def audit(
    evidence: Evidence, checks: Sequence[Check], excuses: dict[str, str], tolerances: Tolerances
) -> Audit:
    """Judge each check, but for those with an excuse, which do not apply."""
    case, results = evidence.case, {}
    for check in checks:
        if check.name in excuses:
            findings, notes = Outcome([], [excuses[check.name]])
        elif check.tally and evidence.plan is None:
            unseen = Finding(UNMEASURED, "ratio", UNKNOWN, tolerances.mean)
            findings, notes = [unseen], [evidence.shortfall]
        else:
            findings, notes = check.judge(evidence, tolerances)
        dated = tuple(replace(finding, epoch=case.epoch) for finding in findings)
        results[check.name] = Result(check.name, check.claim, dated, tuple(notes))
    timed = "crossing_time" in results and evidence.can_cross
    time, count = (evidence.crossings.mean_time, evidence.crossings.count) if timed else (None, 0)
    remarks = [*_departures(case), *case.forecast.doubts, *evidence.notes]
    if time and math.isnan(time.value) and "crossing_time" in excuses:
        remarks.append(
            "Too few runs crossed to give a mean time, so it has only a lower bound; "
            "more effort, or a longer forest, would give one."
        )
    return Audit(case, results, time, count, tuple(remarks))


def _departures(case: Case) -> list[str]:
    model = case.model
    if model.constant_size and model.reproduction == "wright-fisher":
        return []
    size = "the same size" if model.constant_size else model.describe_mean_size()
    return [f"The predictions are the paper's, for a constant Wright-Fisher population of {size}."]
