"""tskit's `.trees` file."""

from pathlib import Path

from genealogy.forest import Forest
from genealogy.io.tree_sequence import to_tskit


def write(forest: Forest, path: Path) -> None:
    to_tskit(forest).dump(path)
