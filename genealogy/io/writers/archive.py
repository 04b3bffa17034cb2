"""Our own format."""

from pathlib import Path

from genealogy.forest import Forest
from genealogy.io.archive import save


def write(forest: Forest, path: Path) -> None:
    save(forest, path)
