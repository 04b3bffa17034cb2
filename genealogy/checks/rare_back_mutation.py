"""Flow from the valley back to the peak is negligible beside the flow out."""

from genealogy.checks.evidence import Check, Evidence, if_settled
from genealogy.checks.findings import Finding, Outcome, Tolerances
from genealogy.checks.intervals import Sums
from genealogy.checks.sample import Sample

NAME = "rare_back_mutation"


def tally(sample: Sample) -> Sums:
    return dict(zip(("out", "back"), sample.census.flows(sample.edges), strict=True))


def judge(evidence: Evidence, tolerances: Tolerances) -> Outcome:
    blocks = evidence.blocks(NAME)
    share = blocks.rate("back", "out")
    finding = Finding("flow back over flow out", "share", share, tolerances.mean)
    notes = [] if blocks.total("out") else ["No birth from the peak into the valley was seen."]
    return if_settled(evidence, Outcome([finding], notes))


CHECK = Check(
    NAME,
    "Flow from the valley back to the peak is negligible.",
    lambda case: case.lacks_valley,
    judge,
    tally,
)
