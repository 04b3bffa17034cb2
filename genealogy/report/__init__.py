"""Audit the theory's assumptions, and report as text, as data or as a page."""

from genealogy.report.report import Report
from genealogy.report.validation import assert_holds, validate

__all__ = ["Report", "assert_holds", "validate"]
