"""The map of where each assumption holds, over peak height and population size."""

import math
import textwrap
import warnings

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from genealogy import theory
from genealogy._arguments import choice, instance, shown
from genealogy._arrays import FloatArray
from genealogy.landscapes import Barrier
from genealogy.model import Model
from genealogy.plots import style

_CELL = ["check", "population_size", "peak_fitness"]
_MARKS = {"holds": "", "fails": "x", "inconclusive": "$?$", "not_applicable": "_"}
#: A panel grows by this many inches for each population size, between these numbers of them.
_ROW_HEIGHT, _FEWEST_ROWS, _MOST_ROWS = 0.36, 8, 16


def assumption_map(
    table: pd.DataFrame, *, check: str | None = None, ax: Axes | None = None
) -> Figure:
    """Draw a panel of verdicts for each check, with the error threshold.

    The panels start with the check that fails most often. A last one says, for each population
    size, which check is the first to fail as the peak sinks.

    Parameters
    ----------
    table : pandas.DataFrame
        What `sweep` returns for `task="validate"` over `peak_fitness` and `population_size`. Any
        table will do that has those two columns, `check` and `verdict`. The threshold also needs
        `length` and `mutation_rate`.
    check : str, optional
        Draw this check's panel alone.
    ax : matplotlib.axes.Axes, optional
        The axes to draw one panel into: that of `check`, or else the first.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that holds the picture.

    Examples
    --------
    >>> import pandas as pd
    >>> cells = {"population_size": [10, 1000], "verdict": ["fails", "holds"]}
    >>> table = pd.DataFrame(cells).assign(check="quasispecies", peak_fitness=1.65)
    >>> gn.plots.assumption_map(table).savefig("map.png")
    """
    verdicts = _verdicts(table)
    heights, sizes = np.log(verdicts.columns.to_numpy()), verdicts.index.unique(1).to_numpy()
    failures = (verdicts == "fails").groupby(level="check").sum().sum(axis=1)
    checks = failures.sort_values(ascending=False, kind="stable").index
    threshold = _threshold(table, heights, sizes)
    if check is not None or ax is not None:
        check = checks[0] if check is None else choice("check", check, list(checks))
        figure, ax = style.figure_and_axes(ax, 4.5, 3.4)
        _draw_check(ax, check, verdicts, threshold)
        style.add_keys(ax, _key(verdicts.loc[check], threshold))
        return figure

    columns = min(3, len(checks) + 1)
    rows = math.ceil((len(checks) + 1) / columns)
    panel_height = _ROW_HEIGHT * np.clip(len(sizes), _FEWEST_ROWS, _MOST_ROWS)
    figure = style.new_figure(4 * columns, 0.5 + panel_height * rows)
    panels = [style.tidy(figure.add_subplot(rows, columns, n + 1)) for n in range(len(checks) + 1)]
    for panel, name in zip(panels, checks, strict=False):
        _draw_check(panel, name, verdicts, threshold)
    _list_first_failures(panels[-1], verdicts)
    key = _key(verdicts, threshold)
    figure.legend(handles=key, loc="outside upper center", ncols=len(key), frameon=False)
    return figure


def _draw_check(ax: Axes, check: str, verdicts: pd.DataFrame, threshold: FloatArray) -> None:
    _fill(ax, verdicts.loc[check].to_numpy())
    ax.plot(*threshold, color=style.INK, lw=2, scalex=False, scaley=False)
    ax.set_title(check, loc="left", size="medium", weight="bold", parse_math=False)
    ax.set_xlabel("peak height, log \N{GREEK SMALL LETTER SIGMA}")
    heights = np.log(verdicts.columns.to_numpy())
    places = _labelled(len(heights), style.letters_across(ax) // 7)
    ax.set_xticks(places, [f"{heights[place]:.2g}" for place in places], size=style.small_size())
    _label_sizes(ax, verdicts)


def _label_sizes(ax: Axes, verdicts: pd.DataFrame) -> None:
    sizes = verdicts.index.unique("population_size")
    places = _labelled_rows(ax, len(sizes))
    ax.set_yticks(places, [f"{sizes[place]:,.0f}" for place in places], size=style.small_size())
    ax.set(ylabel="population size M", ylim=(-0.5, len(sizes) - 0.5))


def _key(verdicts: pd.DataFrame, threshold: FloatArray) -> list[Artist]:
    found = [verdict for verdict in _MARKS if (verdicts == verdict).any(axis=None)]
    key: list[Artist] = [style.swatch(verdict, _color(verdict)) for verdict in found]
    if threshold.size:
        key.append(Line2D([], [], c=style.INK, lw=2, label="error threshold"))
    return key


def _verdicts(table: pd.DataFrame) -> pd.DataFrame:
    """A row for each check and size, and a column for each peak fitness, with NaN for gaps."""
    needed = [*_CELL, "verdict"]
    if instance("table", table, pd.DataFrame).empty or not set(needed) <= set(table.columns):
        raise ValueError(
            f"table has {len(table):,} rows and the columns {shown(list(table.columns))}; give "
            f"rows with {', '.join(needed)}, as from sweep() with task='validate'."
        )
    cells = table.assign(check=table["check"].astype(str))
    for name in _CELL[1:]:
        cells[name] = pd.to_numeric(table[name].map(str), errors="coerce")
        if (wrong := ~cells[name].between(1, np.inf, inclusive="left")).any():
            value = shown(table[name][wrong].iloc[0])
            raise ValueError(f"table has {name}={value}; the map needs numbers of at least 1.")
    if (wrong := ~table["verdict"].isin(_MARKS)).any():
        value = shown(table["verdict"][wrong].iloc[0])
        raise ValueError(f"table has verdict={value}; the verdicts are {', '.join(_MARKS)}.")
    if cells.duplicated(_CELL).any():
        raise ValueError(
            "table has several rows for one check, population_size and peak_fitness; keep the "
            "rows of one value of each other parameter, as in table.query('width == 3')."
        )
    grid = cells.pivot(index=_CELL[:2], columns=_CELL[2], values="verdict")
    return grid.reindex(pd.MultiIndex.from_product(grid.index.levels))


def _color(verdict: object) -> tuple[float, float, float, float]:
    return to_rgba(style.VERDICT_COLORS.get(str(verdict), "white"), 0.62)


def _fill(ax: Axes, verdicts: np.ndarray) -> None:
    edges = (np.arange(n + 1) - 0.5 for n in verdicts.shape[::-1])
    ax.pcolormesh(*edges, [[_color(x) for x in row] for row in verdicts], ec="white", lw=0.8)
    for verdict, mark in _MARKS.items():
        row, column = np.nonzero(verdicts == verdict)
        ax.plot(column, row, ls="", marker=mark, ms=4.5, mew=0.6, c=style.INK)


def _threshold(table: pd.DataFrame, heights: FloatArray, sizes: FloatArray) -> FloatArray:
    """The finite-population threshold, as columns and rows of the map; NaN where it is off it."""
    needed = ["length", "mutation_rate"]
    if not set(needed) <= set(table.columns) or len(table[needed].drop_duplicates()) > 1:
        return np.empty((2, 0))
    landscape, rate = Barrier(table["length"].iloc[0], 1, 2), table["mutation_rate"].iloc[0]
    if not np.isscalar(rate) or "relative_rates" in table:  # the formula is for one rate
        return np.empty((2, 0))
    rows = np.linspace(0, len(sizes) - 1, 60) if len(sizes) > 1 else np.array([-0.5, 0.5])
    between = np.exp(np.interp(rows, np.arange(len(sizes)), np.log(sizes))).round()
    with warnings.catch_warnings(action="ignore", category=theory.RegimeWarning):
        models = (Model(landscape, population_size=x, mutation_rate=rate) for x in between)
        critical = np.log([theory.error_thresholds(model).finite for model in models])
    return np.array([np.interp(critical, heights, np.arange(len(heights)), np.nan, np.nan), rows])


def _list_first_failures(ax: Axes, verdicts: pd.DataFrame) -> None:
    """For each size, the checks that fail at the highest peak at which any does."""
    by_size = (verdicts == "fails").groupby(level="population_size")
    for row, (_, fails) in enumerate(by_size):
        text = "none fails"
        if fails.any(axis=None):
            highest = fails.columns[fails.any()].max()
            names = fails.index.get_level_values("check")[fails[highest]]
            text = f"at {np.log(highest):.2g}: {', '.join(names)}"
        text = textwrap.fill(text, 52, max_lines=2, placeholder=" …")
        if row in _labelled_rows(ax, len(by_size)):
            ax.text(0.02, row, text, size=style.small_size(), va="center", parse_math=False)
    _label_sizes(ax, verdicts)
    ax.set_title("First to fail as the peak sinks", loc="left", size="medium")
    ax.set_xticks([])
    ax.spines["bottom"].set_visible(False)


def _labelled_rows(ax: Axes, rows: int) -> range:
    """As many as have room for two lines of text."""
    return _labelled(rows, int(style.size_in_points(ax)[1] / (2 * style.small_size())))


def _labelled(cells: int, most: int) -> range:
    """The rows or columns that get a label."""
    return range(0, cells, math.ceil(cells / max(most, 1)))
