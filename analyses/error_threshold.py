"""The error threshold, and the regime just above it where the time grows exponentially with M."""
# ruff: noqa: RUF001 - the labels use Greek letters

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from study import COLORS, SEED, Study, about, barrier, dots, key, logarithmic, main, panels, slope

import genealogy as gn

HEIGHTS = [0.02, 0.035, 0.05, 0.06, 0.065, 0.07, 0.075, 0.08, 0.09, 0.1, 0.12, 0.15, 0.2, 0.3]
SIZES = {0.1: [25, 50, 100, 150, 200, 250, 300], 0.12: [25, 50, 75, 100, 125, 150, 175]}


def draw(study: Study) -> None:
    figure, (share_ax, ratio_ax, time_ax) = panels(1, 3, height=4)
    heights = np.array(study.some(HEIGHTS))
    for series, size in enumerate(study.curves([250, 100, 1000])):
        runs = pd.concat(moments(study, size, height) for height in heights)
        by_height = runs.assign(stability=runs["mean"] ** 2 / runs["var"]).groupby("log_height")
        mean, error = by_height.mean(), by_height.sem()
        dots(share_ax, heights, mean["mean"], error["mean"], series, f"M = {size}")
        dots(ratio_ax, heights, mean.stability, error.stability, series, f"M = {size}")
        fine = np.geomspace(0.052, heights[-1], 3 if study.small else 40)
        theory = [gn.theory.peak_loss(barrier(size, 10, 3, x, 0.005)).exponent for x in fine]
        ratio_ax.plot(fine, theory, color=COLORS[series])
        if size == 250:
            check_threshold(study, mean.stability, error.stability)
    fine = np.geomspace(heights[0], heights[-1], 40)
    shares = [gn.theory.quasispecies(barrier(250, 10, 3, x, 0.005)).peak_share for x in fine]
    share_ax.plot(fine, shares, color="0.3", label="infinite population")
    share_ax.set(ylabel="share on the peak, P", title="(a) L = 10, μ = 0.005")
    ratio_ax.axhline(1, color="0.3", linestyle=":")
    ratio_ax.set(yscale="log", ylabel="P² / Var(P)", title="(b) The threshold's criterion")
    for ax, styles in ((share_ax, {}), (ratio_ax, {"theory": "-", "threshold": ":"})):
        logarithmic(ax.xaxis)
        ax.set_xlabel("log σ")
        key(ax, styles)
    landscape_regime(study, time_ax)
    study.save(figure, "error_threshold")


def moments(study: Study, size: int, log_height: float) -> pd.DataFrame:
    length = (2, 300) if study.small else (8, 40_000)
    return study.saved(peak_share, size, float(log_height), *length)


def peak_share(size: int, log_height: float, replicates: int, generations: int) -> pd.DataFrame:
    """The mean and variance over time of the share on the peak, after a burn-in, for each run."""
    model, rows = barrier(size, 10, 3, log_height, 0.005), []
    for replicate in range(replicates):
        forest = gn.simulate(model, generations=generations, seed=SEED, replicate=replicate)
        fitness = gn.fitness_history(forest).mean_fitness[generations // 10 :]
        rows.append(((fitness - 1) / np.expm1(log_height)).agg(["mean", "var"]))
    return pd.DataFrame(rows).assign(log_height=log_height)


def check_threshold(study: Study, stability: pd.Series, error: pd.Series) -> None:
    def root(curve: pd.Series) -> float:
        return float(np.interp(1, curve.cummax(), curve.index))

    model = barrier(250, 10, 3, 1, 0.005)
    thresholds = gn.theory.error_thresholds(model)
    infinite, finite = (np.log(thresholds.infinite), 0), (np.log(thresholds.finite), 0)
    simulated = root(stability), (root(stability - error) - root(stability + error)) / 2
    study.claim("Threshold log σ, infinite population", "0.05", (0.045, 0.055), infinite)
    study.claim("Threshold log σ at M = 250, by the formula", "0.059", (0.0585, 0.0595), finite)
    study.claim("Threshold log σ at M = 250, simulated", "about 0.06", about(0.06), simulated)
    variance = moments(study, 250, 1.0)["var"] / gn.theory.quasispecies(model).diffusion_variance
    text = "Simulated Var(P) over the paper's, log σ = 1"
    study.claim(text, "about 1", about(1), (variance.mean(), variance.sem()))


def landscape_regime(study: Study, ax: Axes) -> None:
    """A barrier so wide that the peak is lost, and the valley searched, before a bush crosses."""
    for series, (height, sizes) in enumerate(study.curves(SIZES.items())):
        grid = {"length": 10, "width": 10, "mutation_rate": 0.005, "log_height": height}
        table = study.sweep(population_size=sizes[:2] if study.small else sizes, **grid)
        losses = [
            gn.theory.peak_loss(barrier(m, 10, 10, height, 0.005)) for m in table.population_size
        ]
        dots(ax, table.population_size, table.time, table.time_error, series, f"log σ = {height}")
        ax.plot(table.population_size, table.expected_time, color=COLORS[series])
        ax.plot(table.population_size, [x.time for x in losses], "--", color=COLORS[series])

        rising = slice(len(table) // 3, 3 * len(table) // 4)  # before bushes start to win again
        growth = slope(table[rising], [x.exponent for x in losses[rising]])
        text = f"Landscape regime, log σ = {height}: slope of log time against P²/Var(P)"
        study.claim(text, "positive", (0, np.inf), growth)
    ax.set(yscale="log", xlabel="population size M", ylabel="crossing time (generations)")
    ax.set_title("(c) The landscape regime, w = 10")
    key(ax, {"expected_time": "-", "time until the peak is first empty": "--"})


if __name__ == "__main__":
    main(draw)
