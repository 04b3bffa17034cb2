"""One prediction of the mean crossing time for every regime; docs/prediction.md derives it."""

from genealogy.theory.expected.prediction import expected_time

__all__ = ["expected_time"]
