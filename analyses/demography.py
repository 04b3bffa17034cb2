"""Which scaling laws survive continuous time and a changing population size, and what changes."""
# ruff: noqa: RUF001 - the labels use Greek letters

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.special import exp1
from study import COLORS, Study, about, dots, key, logarithmic, main, panels, ratio, slope

Grid = dict[str, Any]

BASE = {"population_size": 200, "length": 10, "width": 3, "log_height": 0.4, "mutation_rate": 0.005}
FLAT = BASE | {"width": 5, "log_height": 0.0, "replicates": 1000}
#: Each law: its title, the other parameters, the one that varies, its values and its axis label.
LAWS = [
    ("(a) Barrier", BASE, "mutation_rate", [0.012, 0.008, 0.005, 0.003], "μ"),
    ("(b) Barrier", BASE, "log_height", [0.2, 0.3, 0.5, 0.8], "log σ"),
    ("(c) Barrier", BASE, "population_size", [1600, 800, 400, 200, 100], "M"),
    ("(d) Barrier", BASE | {"mutation_rate": 0.012}, "width", [2, 3, 4, 5], "w"),
    ("(e) Flat", FLAT, "mutation_rate", [0.012, 0.008, 0.005, 0.003, 0.002], "μ"),
    ("(f) Flat", FLAT, "population_size", [800, 400, 200, 100, 50], "M"),
]
VARIANTS = ["Wright-Fisher", "Moran", "Serial transfer"]


@dataclass(frozen=True)
class Growth:
    rate: float

    def __call__(self, generation: int) -> float:
        return BASE["population_size"] * np.exp(self.rate * generation)


def transfer(size: int) -> list[int]:
    """Four doublings and a dilution, with this mean size. The harmonic mean is 0.42 of it."""
    return [round(size * 2**step / 6.2) for step in range(5)]


def draw(study: Study) -> None:
    figure, axes = panels(2, 4)
    for ax, law in zip(axes, study.some(LAWS), strict=False):
        scaling(study, ax, *law)
    near_threshold(study, axes[-2])
    growing(study, axes[-1])
    for ax in axes:
        logarithmic(ax.yaxis)
    figure.supylabel("crossing time (generations)", size=10)
    for series, variant in enumerate(VARIANTS):
        dots(axes[0], [], [], [], series, variant)
    key(axes[0], {"expected_time": "-"})
    study.save(figure, "demography")


def scaling(
    study: Study, ax: Axes, title: str, others: Grid, name: str, values: list[float], label: str
) -> None:
    x, regime = np.array(study.some(values)), title[4:].lower()
    tables = compare(study, ax, {"replicates": 500, **others}, name, x)
    along, what = (x, "log time per unit") if name == "width" else (np.log(x), "power")
    usual, *slopes = (slope(table, along[table.point]) for table in tables)
    for variant, (value, error) in zip(VARIANTS[1:], slopes, strict=True):
        text = f"{variant}, {regime}: change in the {what} of {label}, from {usual[0]:.2f}"
        change = value - usual[0], np.hypot(error, usual[1])
        study.claim(text, "none (within 0.05)", (-0.05, 0.05), change)
    if name == "mutation_rate":
        constants(study, regime, tables)
    ax.set(xlabel=label, title=title)


def near_threshold(study: Study, ax: Axes) -> None:
    """Where drift can empty the peak, its strength matters as well as the number of births."""
    heights = np.array(study.some([0.04, 0.06, 0.08, 0.1, 0.12]))
    tables = compare(study, ax, BASE | {"population_size": 100, "width": 7}, "log_height", heights)
    constants(study, f"near the threshold (log σ = {heights[-1]})", [x[-1:] for x in tables])
    ax.set(xlabel="log σ", title="(g) Threshold, M = 100, w = 7")


def compare(study: Study, ax: Axes, grid: Grid, name: str, x: np.ndarray) -> list[pd.DataFrame]:
    tables = [times(study, variant, grid | {name: x.tolist()}) for variant in VARIANTS]
    for series, table in enumerate(tables):
        dots(ax, x[table.point], table.time, table.time_error, series, "")
        ax.plot(x[table.point], table.expected_time, color=COLORS[series])
    if name != "width":
        logarithmic(ax.xaxis)
    ax.set_xticks(x, [f"{value:g}" for value in x], size=8)
    return tables


def constants(study: Study, regime: str, tables: list[pd.DataFrame]) -> None:
    for variant, table in zip(VARIANTS[1:], tables[1:], strict=True):
        both = table.merge(tables[0], on="point", suffixes=("", "_usual"))
        factor = ratio(both, both.time_usual, both.time_error_usual)
        study.claim(f"{variant}, {regime}: time over Wright-Fisher's", "1", about(1), factor)


def times(study: Study, variant: str, grid: Grid) -> pd.DataFrame:
    if variant == "Serial transfer":
        grid["population_size"] = [
            transfer(x) for x in np.atleast_1d(grid["population_size"]).tolist()
        ]
    return study.sweep(reproduction="moran" if variant == "Moran" else "wright-fisher", **grid)


def growing(study: Study, ax: Axes) -> None:
    """If a crossing takes a fixed number of births, growth turns the time into its logarithm."""
    rates = np.array(study.some([3e-2, 1e-2, 3e-3, 1e-3, 3e-4, 1e-4]))
    table = study.sweep(
        replicates=500, **BASE | {"population_size": [Growth(x) for x in rates.tolist()]}
    )
    steady = study.sweep(replicates=2000, **BASE).time.mean()
    rates, scaled = rates[table.point], rates[table.point] * steady
    law = np.exp(1 / scaled) * exp1(1 / scaled) / rates  # the mean of log(1 + r T) / r
    dots(ax, rates, table.time, table.time_error, 0, "")
    ax.plot(rates, law, "--", color="0.3", label="a fixed number of births")
    ax.plot(rates, table.expected_time, color=COLORS[0])
    ax.set(xscale="log", xlabel="growth rate of M", title="(h) Barrier, exponential growth")
    key(ax, {})
    text = "Exponential growth: time over that for as many births as at constant size"
    study.claim(text, "adapts", about(1), ratio(table, law))


if __name__ == "__main__":
    main(draw)
