"""Which scaling laws survive continuous time and a changing population size, and what changes."""
# ruff: noqa: RUF001 - the labels use Greek letters

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.special import exp1
from study import COLOURS, Study, about, dots, key, log_x, main, panels, ratio, shown, slope

BASE = {"population_size": 200, "length": 10, "width": 3, "log_height": 0.4, "mutation_rate": 0.005}
FLAT = BASE | {"width": 5, "log_height": 0.0, "replicates": 1000}
#: Each law: its title, the other parameters, the one that varies, its values and its axis label.
LAWS = [
    ("(a) Barrier", BASE, "mutation_rate", [0.012, 0.008, 0.005, 0.003], "μ"),
    ("(b) Barrier", BASE, "log_height", [0.2, 0.3, 0.5, 0.8], "log σ"),
    ("(c) Barrier", BASE, "population_size", [1600, 800, 400, 200, 100], "M"),
    ("(d) Flat", FLAT, "mutation_rate", [0.012, 0.008, 0.005, 0.003, 0.002], "μ"),
    ("(e) Flat", FLAT, "population_size", [800, 400, 200, 100, 50], "M"),
]
VARIANTS = ["Wright-Fisher", "Moran", "serial transfer"]


@dataclass(frozen=True)
class Growth:
    rate: float

    def __call__(self, generation: int) -> float:
        return BASE["population_size"] * np.exp(self.rate * generation)


def transfer(size: int) -> list[int]:
    """Four doublings and a dilution, with this mean size. The harmonic mean is 0.42 of it."""
    return [round(size * 2**step / 6.2) for step in range(5)]


def draw(study: Study) -> None:
    figure, axes = panels(2, 3)
    for ax, (title, others, name, values, label) in zip(axes, study.some(LAWS), strict=False):
        x, grid = np.array(study.some(values)), {"replicates": 500, **others}
        tables = [times(study, variant, grid | {name: x.tolist()}) for variant in VARIANTS]
        powers = [slope(table, np.log(x[table.point])) for table in tables]
        for series, (variant, table) in enumerate(zip(VARIANTS, tables, strict=True)):
            text = f"{variant}: {shown(powers[series])}"
            dots(ax, x[table.point], table.time, table.time_error, series, text)
            ax.plot(x[table.point], table.expected_time, color=COLOURS[series])
        for variant, table, power in list(zip(VARIANTS, tables, powers, strict=True))[1:]:
            where = f"{variant.capitalize()}, {title[4:].lower()}"
            change = power[0] - powers[0][0], np.hypot(power[1], powers[0][1])
            study.claim(f"{where}: change in the power of {label}", "none", (-0.1, 0.1), change)
            if name == "mutation_rate":
                both = table.merge(tables[0], on="point", suffixes=("", "_usual"))
                factor = ratio(both, both.time_usual, both.time_error_usual)
                study.claim(f"{where}: time over the usual one", "unchanged", about(1), factor)
        log_x(ax)
        ax.set(yscale="log", xlabel=label, ylabel="crossing time (generations)", title=title)
        key(ax, {"expected_time": "-"}, title=f"fitted power of {label}", title_fontsize=8)
    growing(study, axes[-1])
    study.save(figure, "demography")


def times(study: Study, variant: str, grid: dict[str, Any]) -> pd.DataFrame:
    if variant == "serial transfer":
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
    dots(ax, rates, table.time, table.time_error, 0, "Wright-Fisher")
    ax.plot(rates, law, "--", color=COLOURS[0], label="the same births as at constant size")
    ax.plot(rates, table.expected_time, color=COLOURS[0], label="expected_time")
    ax.set(
        xscale="log", yscale="log", xlabel="growth rate of M", ylabel="crossing time (generations)"
    )
    ax.set_title("(f) Barrier, exponential growth")
    key(ax, {})
    text = "Exponential growth: time over that of the same births at constant size"
    study.claim(text, "adapts", about(1), ratio(table, law))


if __name__ == "__main__":
    main(draw)
