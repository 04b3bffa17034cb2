"""Crossing time against height, mutation rate and width, and the scaling law fitted to it."""
# ruff: noqa: RUF001 - the labels use Greek letters

import itertools

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.special import gammaln
from study import (
    COLORS,
    Estimate,
    Study,
    about,
    barrier,
    dots,
    fit,
    key,
    logarithmic,
    main,
    panels,
    ratio,
)

import genealogy as gn

HEIGHTS_A = [0.01, 0.02, 0.04, 0.06, 0.08, 0.1, 0.15, 0.2, 0.3, 0.5, 0.8, 1.5]
HEIGHTS_B = [0.01, 0.02, 0.035, 0.05, 0.07, 0.1, 0.15, 0.25, 0.4, 0.7, 1.2]
RATES = [0.0002, 0.0004, 0.0008, 0.0015, 0.0025, 0.004, 0.0065, 0.01]
LABELS = {"log_height": "log σ", "mutation_rate": "mutation rate μ", "width": "width w"}


def draw(study: Study) -> None:
    def times(size: int, length: int, width: object, height: object, rate: object) -> pd.DataFrame:
        grid = {"population_size": size, "length": length, "width": width, "mutation_rate": rate}
        return study.sweep(log_height=height, **grid)

    some, widths = study.some, study.curves([2, 3, 4])
    a = times(250, 10, widths, some(HEIGHTS_A), 0.005)
    b = times(100, 7, widths, some(HEIGHTS_B), 0.005)
    curves = [(2, 1.0, RATES), (3, 1.0, RATES[2:]), (4, 0.5, RATES[4:])]
    c = pd.concat(
        times(250, 7, w, height, some(rates)) for w, height, rates in study.curves(curves)
    )
    d = times(250, 10, some(range(1, 9)), 0.3, study.curves([0.01, 0.015]))

    figure, axes = panels(2, 2)
    panel(axes[0], a, "log_height", "w = {width}", "(a) M = 250, L = 10, μ = 0.005")
    panel(axes[1], b, "log_height", "w = {width}", "(b) M = 100, L = 7, μ = 0.005")
    panel(axes[2], c, "mutation_rate", "w = {width}, log σ = {log_height:g}", "(c) M = 250, L = 7")
    panel(axes[3], d, "width", "μ = {mutation_rate}", "(d) M = 250, L = 10, log σ = 0.3")
    study.save(figure, "barrier_times")

    shown = pd.concat([a, b, c, d], ignore_index=True)
    check_theory(study, shown)
    for length in study.curves([10, 7]):
        grid = times(
            250, length, widths[:2], some([0.2, 0.35, 0.6, 1.0]), some([0.008, 0.004, 0.002])
        )
        check_scaling(study, pd.concat([grid, shown[shown.length == length]], ignore_index=True))
        if length == 10:
            check_powers(study, grid)
    volume = gn.theory.neutral_volume(barrier(250, 60, 3, np.log(1.01), 1e-6))
    text = "Genotypes that drift searches while a 1% barrier of w = 3 is crossed, μ = 1e-6"
    study.claim(text, "about 1e9", about(1e9), (volume, 0))


def panel(ax: Axes, table: pd.DataFrame, x: str, label: str, title: str) -> None:
    names = [label.format(**row) for row in table.to_dict("records")]
    for series, (name, rows) in enumerate(table.groupby(np.array(names), sort=False)):
        dots(ax, rows[x], rows.time, rows.time_error, series, name)
        ax.plot(rows[x], rows.paper_time, color=COLORS[series])
        ax.plot(rows[x], rows.paper_time - rows.paper_bush_age, "--", color=COLORS[series])
    styles = {"theory, ⟨t⟩ + ⟨dt⟩": "-", "theory, ⟨t⟩": "--"}
    if x == "log_height":
        ax.axvline(threshold(table.iloc[0]), color="0.3", linestyle=":")
        styles["error threshold"] = ":"
    if x != "width":
        logarithmic(ax.xaxis)
    ax.set(yscale="log", xlabel=LABELS[x], ylabel="crossing time (generations)", title=title)
    key(ax, styles)


def threshold(row: pd.Series) -> float:
    model = barrier(row.population_size, row.length, row.width, row.log_height, row.mutation_rate)
    return float(np.log(gn.theory.error_thresholds(model).finite))


def check_theory(study: Study, table: pd.DataFrame) -> None:
    above = table.log_height / table.apply(threshold, axis=1)
    for text, rows in {
        "from twice the threshold's log σ up, w ≥ 3": table[(above >= 2) & (table.width >= 3)],
        "from twice the threshold's log σ up, w = 2": table[(above >= 2) & (table.width == 2)],
        "between the threshold and twice it, w = 2": table[
            above.between(1, 2) & (table.width == 2)
        ],
        "between the threshold and twice it, w = 4": table[
            above.between(1, 2) & (table.width == 4)
        ],
    }.items():
        text = f"Simulated time over ⟨t⟩ + ⟨dt⟩, {text} ({len(rows)} points)"
        study.claim(text, "about 1", about(1), ratio(rows, rows.paper_time))
    narrow = table[table.width == 1]
    study.claim("The same at w = 1", "below 1", (0, 1), ratio(narrow, narrow.paper_time))

    low = table[(above < 0.7) & (table.length == 10)]
    powers = fit(
        np.log(low.time),
        low.time_error / low.time,
        np.log(low.log_height),
        low.width == 3,
        low.width == 4,
    )
    study.claim(
        "Power of log σ below the threshold, panel (a)", "about 0", (-0.15, 0.15), powers[0]
    )


def check_scaling(study: Study, table: pd.DataFrame) -> None:
    """Fit the scaling law to simulations, and to the paper's formula where they cost too much."""
    length = int(table.length[0])
    table = table[
        (table.log_height >= 2 * table.apply(threshold, axis=1)) & table.width.between(2, 4)
    ]
    wide = pd.DataFrame(
        itertools.product([2, 3, 4], [0.1, 0.2, 0.5, 1], study.some(RATES[:6])),
        columns=["width", "log_height", "mutation_rate"],
    )
    times = [gn.theory.crossing_time(barrier(250, length, *row)).total for row in wide.to_numpy()]
    wide = wide.assign(population_size=250, time=times, time_error=0)
    for source, rows in {
        f"{len(table)} simulated points": table,
        "the formula at lower μ": wide,
    }.items():
        gamma, delta = exponents(rows)
        study.claim(f"γ at L = {length}, from {source}", "about 0.75", about(0.75), gamma)
        study.claim(f"δ at L = {length}, from {source}", "about 0.1", about(0.1), delta)


def exponents(table: pd.DataFrame) -> list[Estimate]:
    """Of time = C (s / mu)^(w - 1) s^(-gamma - delta log mu) / (w! M mu), for s = log sigma."""
    log_s, log_mu, w = np.log(table.log_height), np.log(table.mutation_rate), table.width
    law = (w - 1) * (log_s - log_mu) - gammaln(w + 1) - np.log(table.population_size) - log_mu
    return fit(np.log(table.time) - law, table.time_error / table.time, -log_s, -log_s * log_mu)


def check_powers(study: Study, grid: pd.DataFrame) -> None:
    for width, rows in grid.groupby("width"):
        x = -np.log(rows.mutation_rate), np.log(rows.log_height)
        rate, height = fit(np.log(rows.time), rows.time_error / rows.time, *x)
        study.claim(f"Power of 1/μ at w = {width}", f"about {width}", about(width), rate)
        allowed = (width - 2.5, width - 1.5)
        study.claim(f"Power of log σ at w = {width}", f"roughly {width - 2}", allowed, height)


if __name__ == "__main__":
    main(draw)
