"""Redraw every figure, and rewrite the tables of claims in docs/paper.md."""

import re

import assumption_map
import barrier_times
import demography
import error_threshold
import flat_times
import lineages
import picture
import prediction_error
import staircase
from study import ROOT, Study, main, markdown

SCRIPTS = (
    picture,
    barrier_times,
    error_threshold,
    flat_times,
    staircase,
    lineages,
    assumption_map,
    demography,
    prediction_error,
)
PAGE = ROOT / "docs" / "paper.md"


def draw(study: Study) -> None:
    """The page is rewritten only by a full study that draws the page's own figures."""
    page = PAGE.read_text(encoding="utf-8")
    for script in SCRIPTS:
        before = len(study.claims)
        script.draw(study)
        table = markdown(study.claims[before:])
        block = rf"(<!-- claims of {script.__name__} -->\n).*?(<!-- end -->)"
        page = re.sub(block, rf"\g<1>{table}\n\g<2>", page, flags=re.DOTALL)
    if not study.small and study.out.resolve() == PAGE.parent / "figures":
        PAGE.write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main(draw)
