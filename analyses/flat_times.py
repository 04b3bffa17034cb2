"""Crossing times on the flat landscape, and their exponents alpha and beta."""
# ruff: noqa: RUF001 - the labels use Greek letters

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from study import (
    COLORS,
    Estimate,
    Study,
    about,
    barrier,
    dots,
    key,
    logarithmic,
    main,
    panels,
    ratio,
    shown,
    slope,
)

import genealogy as gn

FLAT = {"length": 10, "peak_fitness": 1, "replicates": 4000}
SIZES = [1000, 500, 250, 100, 50, 25]
RATES = [0.01, 0.007, 0.005, 0.003, 0.002, 0.001]
#: The paper's table: each exponent with its error, by mutation rate or by population size.
ALPHA = {0.002: (0.740, 0.01), 0.005: (0.744, 0.02), 0.008: (0.761, 0.03)}
BETA = {50: (1.292, 0.008), 250: (1.365, 0.014)}


def draw(study: Study) -> None:
    figure, (left, right) = panels(1, 2, height=4.2)
    for series, (rate, paper) in enumerate(study.curves(ALPHA.items())):
        table = study.sweep(width=5, population_size=study.some(SIZES), mutation_rate=rate, **FLAT)
        alpha = curve(left, table, table.population_size, series, f"μ = {rate}: α")
        check(study, f"α at μ = {rate}", paper, alpha)
    for series, (size, paper) in enumerate(study.curves(BETA.items())):
        table = study.sweep(width=5, population_size=size, mutation_rate=study.some(RATES), **FLAT)
        beta = curve(right, table, table.mutation_rate, series, f"M = {size}: β")
        check(study, f"β at M = {size}", paper, beta)
    for ax, name in ((left, "population size M"), (right, "mutation rate μ")):
        logarithmic(ax.xaxis)
        ax.set(yscale="log", xlabel=name, ylabel="crossing time (generations)")
        ax.set_title("Flat landscape, L = 10, w = 5")
        key(ax, {"fitted power law": "--", "expected_time": "-"})
    study.save(figure, "flat_times")
    check_walkers(study)


def curve(ax: Axes, table: pd.DataFrame, x: pd.Series, series: int, name: str) -> Estimate:
    exponent = slope(table, -np.log(x))
    dots(ax, x, table.time, table.time_error, series, f"{name} = {shown(exponent)}")
    law = x ** -exponent[0]
    ax.plot(x, law * ratio(table, law)[0], "--", color=COLORS[series])
    ax.plot(x, table.expected_time, color=COLORS[series], linewidth=0.7)
    return exponent


def check(study: Study, text: str, paper: Estimate, ours: Estimate) -> None:
    value, error = paper
    study.claim(text, f"{value:.3f} ± {error}", (value - 2 * error, value + 2 * error), ours)


def check_walkers(study: Study) -> None:
    table = study.sweep(width=[2, 3, 4], population_size=250, mutation_rate=0.005, **FLAT)
    bounds = {w: gn.theory.entropy_times(barrier(250, 10, w, 0, 0.005)) for w in table.width}
    study.claim(
        "One walker's time τ₁, w = 2", "about 23,000", about(23e3), (bounds[2].one_walker, 0)
    )
    for width, paper in {2: 15, 3: 58, 4: 117}.items():
        formula = (bounds[width].independent_walkers, 0)
        text = f"Formula for 250 independent walkers, w = {width}"
        study.claim(text, f"{paper}", (paper - 0.5, paper + 0.5), formula)
    for width, paper in {2: 25, 4: 227}.items():
        ours = ratio(table[table.width == width], 1)
        study.claim(
            f"Flat crossing time, M = 250, w = {width}", f"about {paper}", about(paper), ours
        )
    for width, rows in table.groupby("width"):
        slowing = ratio(rows, bounds[width].independent_walkers)
        study.claim(f"Flat time over the walkers', w = {width}", "almost 2", (1.7, 2), slowing)


if __name__ == "__main__":
    main(draw)
