"""Find the table in a text file, and split it into columns."""

import csv
import io
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple, NoReturn

from genealogy._arguments import shown
from genealogy._arrays import FloatArray
from genealogy.io.text.cells import is_grouped, is_number, non_numbers, numbers, unmarked
from genealogy.io.text.decoding import read_text

SEPARATORS = "\t;,| "
#: How far down a file its table may start.
PREVIEW_LINES = 2000

_ERROR_VALUE = re.compile(r'[ "]*#(N/A|DIV/0!|NAME\?|(NUM|NULL|REF|VALUE)!)')


class Layout(NamedTuple):
    """Where a table starts, counting lines from 0, and whether with the names of its columns."""

    start: int
    has_header: bool = True
    #: Whether a cell in the first column may start with `#` without being a comment.
    free_text_first: bool = False


@dataclass(frozen=True)
class Sheet:
    """The cells of a table, as text, without its empty rows and comments."""

    path: Path
    separator: str
    names: list[str]
    columns: list[Sequence[str]]
    #: The line of the file on which each row starts.
    lines: list[int]

    def refuse(self, row: int, cause: str) -> NoReturn:
        raise ValueError(f"{self.path}, line {self.lines[row]}: {cause}")

    def numbers(self, column: int) -> FloatArray:
        """A column that must hold numbers, with NaN for its blanks."""
        cells = self.columns[column]
        distinct = set(cells)
        if wrong := non_numbers(distinct, self.separator) or self._thousands_points(distinct):
            row = next(row for row, cell in enumerate(cells) if cell in wrong)
            self.refuse(
                row,
                f"{shown(cells[row])} in the column {shown(self.names[column])} is not a plain "
                "number; write it like 1234.5, with no units and no mark between thousands.",
            )
        return numbers(cells)

    def _thousands_points(self, distinct: set[str]) -> set[str]:
        """Cells like 1.234, if the table has decimal commas elsewhere."""
        pointed = {cell for cell in distinct if "." in cell}
        if self.separator == "," or not pointed or not all(map(is_grouped, pointed)):
            return set()
        cells = chain.from_iterable(self.columns)
        return pointed if any("," in cell and is_number(cell) for cell in cells) else set()


def read_sheet(
    path: Path,
    locate: Callable[[list[list[str]]], Layout | None],
    *,
    encoding: str | None,
    expected: str,
) -> Sheet:
    """Read the table that `locate` finds among a file's first lines, split at some separator.

    `expected` tells the user what was looked for, if nothing is found.
    """
    text = read_text(path, encoding)
    if not text or text.isspace():
        raise ValueError(f"{path} is empty.")
    source = io.StringIO(text, newline="")
    preview = list(islice(source, PREVIEW_LINES))
    if declared := re.match(r'"?sep=([^"\r\n])', preview[0], re.I):
        preview[0] = ""
    with _long_cells():
        for separator in declared[1] if declared else SEPARATORS:
            if layout := locate([_split(line, separator) for line in preview]):
                padded = separator == " " or _is_padded(preview[layout.start], separator)
                rows = _rows(
                    path, chain(preview[layout.start :], source), separator, padded, layout
                )
                return _sheet(path, separator, rows, layout, ended=text[-1] in "\r\n")
    raise ValueError(f"{path} starts with {shown(text[:200].strip())} and {expected}")


@contextmanager
def _long_cells() -> Iterator[None]:
    usual = csv.field_size_limit(min(sys.maxsize, 2**31 - 1))
    try:
        yield
    finally:
        csv.field_size_limit(usual)


def _split(line: str, separator: str) -> list[str]:
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _is_padded(header: str, separator: str) -> bool:
    return separator + " " in re.sub(r'"[^"]*"', "x", header.rstrip())


def _rows(
    path: Path, lines: Iterator[str], separator: str, padded: bool, layout: Layout
) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not empty or a comment, with its line."""
    line = layout.start + 1
    read = layout.start

    def uncommented() -> Iterator[str]:
        # A comment is dropped before it is split, because it may hold an odd quotation mark.
        nonlocal read
        for read, text in enumerate(lines, layout.start + 1):
            starts_row = read == line and (read > layout.start + 1)
            is_comment = "#" in text and starts_row and _is_comment(text, separator, layout)
            yield "" if is_comment else text
        if read >= line:
            raise ValueError(
                f"{path}, line {line}: a quotation mark is never closed; is the file cut short?"
            )

    for cells in csv.reader(uncommented(), delimiter=separator, skipinitialspace=padded):
        if "".join(cells).strip():
            yield line, cells
        line = read + 1


def _is_comment(line: str, separator: str, layout: Layout) -> bool:
    if not line.lstrip(' "').startswith("#") or _ERROR_VALUE.match(line):
        return False
    return not layout.free_text_first or not any(_split(line, separator)[1:])


def _sheet(
    path: Path, separator: str, rows: Iterator[tuple[int, list[str]]], layout: Layout, ended: bool
) -> Sheet:
    first = next(rows)
    header = [unmarked(name.strip()) for name in first[1]]
    if not layout.has_header:
        header, rows = [""] * len(header), chain([first], rows)
    elif separator.isspace():  # R's write.table numbers the rows, and has no header cell for that
        top = list(islice(rows, 2))
        if [cells[: -len(header)] for _, cells in top if cells[-1]] == [["1"], ["2"]]:
            header.insert(0, "")
        rows = chain(top, rows)
    width = len(header)
    flat: list[str] = []  # one list, so that the garbage collector has no rows to go through
    lines, is_short = [], False
    for line, cells in rows:
        is_short = len(cells) < width
        if len(cells) != width:
            if "".join(cells[width:]).strip():
                _refuse_long_row(path, line, separator.join(cells), len(cells), width)
            cells = (cells + [""] * width)[:width]
        flat += cells
        lines.append(line)
    if not lines:
        raise ValueError(f"{path} has a header and no rows.")
    if is_short and not ended:
        raise ValueError(f"{path}, line {lines[-1]}: the file is cut short within this row.")
    columns = [flat[column::width] for column in range(width)]
    used = [at for at in range(width) if header[at] or "".join(columns[at]).strip()]
    names = [header[at] or f"column_{at + 1}" for at in used]
    return Sheet(path, separator, names, [columns[at] for at in used], lines)


def _refuse_long_row(path: Path, line: int, text: str, cells: int, width: int) -> NoReturn:
    advice = "put a cell that holds the separator in quotes"
    if listed := re.search(r"\[[^],]*,[^]]*\]", text):
        advice += f". If {shown(listed[0])} lists two parents, the genealogy is not asexual"
    raise ValueError(
        f"{path}, line {line}: {shown(text)} has {cells} cells, and the table has {width} "
        f"columns; {advice}."
    )
