"""Pictures. Each function returns a Matplotlib Figure, needs no display and changes no settings."""

from genealogy.plots.forests import genealogy
from genealogy.plots.history import epochs

__all__ = ["epochs", "genealogy"]
