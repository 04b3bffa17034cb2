"""Run some checks on one case."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from genealogy.checks.case import Case
from genealogy.checks.evidence import Check, Evidence
from genealogy.checks.findings import UNKNOWN, Estimate, Finding, Outcome, Result, Tolerances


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
            unseen = Finding("nothing measured", "ratio", UNKNOWN, tolerances.mean)
            findings, notes = [unseen], [evidence.shortfall]
        else:
            findings, notes = check.judge(evidence, tolerances)
        dated = tuple(replace(finding, epoch=case.epoch) for finding in findings)
        results[check.name] = Result(check.name, check.claim, dated, tuple(notes))
    timed = "crossing_time" in results and evidence.can_cross
    time, count = (evidence.crossings.mean_time, evidence.crossings.count) if timed else (None, 0)
    return Audit(
        case, results, time, count, (*_departures(case), *case.forecast.doubts, *evidence.notes)
    )


def _departures(case: Case) -> list[str]:
    model = case.model
    if model.constant_size and model.reproduction == "wright-fisher":
        return []
    size = f"{model.mean_size:,.6g}"
    return [
        f"The predictions are the paper's, for a Wright-Fisher population of constant size {size}."
    ]
