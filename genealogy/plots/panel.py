"""Draw one sketch into one pair of axes."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from genealogy._arrays import BoolArray, FloatArray
from genealogy.plots import style
from genealogy.plots.distances import PORTAL_COLOR, DistanceColors
from genealogy.plots.layout import Points, lay_out
from genealogy.plots.sketch import Sketch

_TWIG_TO_TRUNK = LinearSegmentedColormap.from_list("peak", ["#c5ccd6", "#5b687b"])
_MOST_DOTS = 400
_MOST_WHOLE_STEMS = 300
_MOST_LABELS = 12
_HALO = [withStroke(linewidth=3.5, foreground="white")]


def draw_panel(ax: Axes, sketch: Sketch, colors: DistanceColors, *, detailed: bool) -> None:
    """With `detailed`, the portal is named and the mutations on the way to it are marked."""
    points, few = lay_out(sketch), len(sketch.ids) <= _MOST_DOTS
    hangs, distance = sketch.hangs[points.individual], sketch.portal_distance[points.individual]
    shade = np.searchsorted(np.sort(points.lasting), points.lasting, "right") / len(hangs)
    shade = np.maximum(shade**2.5, 0.8 * (few or not hangs.any()))
    color = np.where(hangs[:, None], colors(distance * hangs), _TWIG_TO_TRUNK(shade))
    width = np.interp(len(sketch.ids), [50, 1500, 30_000], [1.6, 0.7, 0.55])

    joined = points.before >= 0
    stems = joined & (hangs != hangs[points.before])
    if stems.sum() <= _MOST_WHOLE_STEMS:
        _join(
            ax, points, stems, color, lw=0.6, alpha=np.interp(stems.sum(), [20, 200], [0.7, 0.15])
        )
    else:
        down = stems & hangs
        ax.vlines(points.time[down], 0, points.height[down], colors=color[down], lw=0.4, alpha=0.3)
    near = hangs & (distance >= 0) & (distance < colors.peak - 1)
    for chosen, weight in ((~hangs, 1), (hangs & ~near, 1.35), (near, 1.9)):
        _join(ax, points, chosen & joined & ~stems, color, lw=width * weight)

    alone = ~np.isin(np.arange(len(hangs)), points.before[~stems]) & (~joined | stems)
    dots = points.time == sketch.birth[points.individual] if few else alone
    ax.scatter(points.time[dots], points.height[dots], 9 * width**2, color[dots], lw=0, zorder=2)
    if sketch.finder >= 0:
        _draw_finder(ax, sketch, points, color, detailed=detailed)
    _frame(ax, sketch.birth.min(), sketch.birth.max())


def _frame(ax: Axes, first: float, last: float) -> None:
    span = last - first
    ax.set_xlim(first - (0.01 * span or 1), last + (0.04 * span or 1))
    ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:,.12g}"))
    ax.spines["left"].set_visible(False)
    ax.tick_params(axis="y", length=0)


def _join(ax: Axes, points: Points, chosen: BoolArray, color: FloatArray, **look: Any) -> None:
    """Draw the segments that end at some points, as few polylines of one color each."""
    ends = np.flatnonzero(chosen)
    if not len(ends):
        return
    follows = (points.before[ends[1:]] == ends[:-1]) & (color[ends[1:]] == color[ends[:-1]]).all(1)
    starts = np.flatnonzero(np.r_[True, ~follows])
    corners = np.insert(ends, starts, points.before[ends[starts]])
    xy = np.column_stack([points.time[corners], points.height[corners]])
    lines = np.split(xy, (starts + np.arange(len(starts)))[1:])
    look = {"capstyle": "round", "joinstyle": "round", "zorder": 1, **look}
    ax.add_collection(LineCollection(lines, colors=color[ends[starts]], **look), autolim=False)


def _draw_finder(
    ax: Axes, sketch: Sketch, points: Points, color: FloatArray, *, detailed: bool
) -> None:
    line = points.line_to(sketch.finder)
    time, height, who = points.time[line], points.height[line], points.individual[line]
    ax.plot(time, height, color="white", lw=4.5, zorder=3)
    ax.plot(time, height, color=style.INK, lw=2.2, zorder=3, label="the finder's line")
    star = {"marker": "*", "ec": "white", "zorder": 5, "clip_on": False, "label": "portal"}
    ax.scatter(time[-1], height[-1], 330, PORTAL_COLOR, **star)  # type: ignore[arg-type]
    hangs = sketch.hangs[who]
    if detailed:
        moved = hangs & (np.diff(np.where(hangs, sketch.portal_distance[who], -2), prepend=-2) != 0)
        moved[-1] = False
        size = np.interp(moved.sum(), [10, 100], [64, 12])
        ax.scatter(time[moved], height[moved], size, color[line[moved]], ec=style.INK, zorder=4)
        _label(ax, "portal", time[-1], height[-1], (-10, -11), "right")

    # The name goes beyond the line's highest or lowest point, where the line cannot cross it.
    share = (time - time[0]) / (np.ptp(sketch.birth) or 1)
    if len(inner := np.flatnonzero((share > 0.12) & (share < 0.7))):
        side = -1 if height[inner].max() > 0.85 else 1
        spot = inner[np.argmax(side * height[inner])]
        _label(ax, "the finder's line", time[spot], height[spot], (0, 11 * side), "center")
    step = np.maximum.accumulate(np.where(hangs, 0, sketch.epoch[who]).clip(sketch.epoch[who[0]]))
    for rise in np.flatnonzero(np.diff(step))[-_MOST_LABELS:] + 1:
        _label(ax, f"step {step[rise]}", time[rise], height[rise], (4, -11), "left")


def _label(ax: Axes, text: str, x: float, y: float, shift: tuple[int, int], align: str) -> None:
    label = ax.annotate(text, (x, y), shift, textcoords="offset points", ha=align, va="center")
    label.set(
        size=10, weight="bold", color=style.INK, path_effects=_HALO, zorder=6, in_layout=False
    )
