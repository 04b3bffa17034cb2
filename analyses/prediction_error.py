"""The error of `expected_time` on random models that played no part in building it."""
# ruff: noqa: RUF001 - the labels use Greek letters

import math
import warnings
from collections.abc import Iterator
from itertools import count, islice

import numpy as np
import pandas as pd
from flat_times import ALPHA, BETA, FLAT, RATES, SIZES
from study import Study, barrier, dots, fit, main, markdown, panels, shown, slope

import genealogy as gn

#: The number of models drawn of each kind.
KINDS = {
    "flat": 20,
    "below the threshold": 15,
    "near the threshold": 30,
    "landscape regime": 15,
    "high peak": 15,
    "slow, any height": 20,
    "Moran, any height": 20,
    "changing size": 15,
    "Moran, changing size": 15,
}
LENGTHS = (7, 9, 11, 13, 15, 18)
BIRTHS = {"wright-fisher": 4e8, "moran": 7e7}  # for each model, a few seconds' worth
#: A slow model takes at least this many generations, and gets this many times the births.
SLOW, SLOW_EFFORT = 10_000, 8
#: Change it whenever the method has been tuned with these models in view.
DRAW = 2
PILOT, FEWEST, MOST = 10, 300, 5000  # replicates


def random_model(kind: str, index: int) -> gn.Model:
    rng = np.random.default_rng([DRAW, list(KINDS).index(kind), index])

    def between(low: float, high: float) -> float:
        return float(f"{low * (high / low) ** rng.random():.3g}")

    length, width = int(rng.choice(LENGTHS)), int(rng.integers(2, 7))
    size = round(between(30, 150 if kind.startswith(("landscape", "slow")) else 3000))
    rate = between(0.005 / length, 0.3 / length)
    threshold = -length * math.log1p(-rate)
    blur = math.sqrt(threshold / size) + 1 / size  # how far drift shifts the threshold
    heights = {
        "flat": 0.0,
        "below the threshold": threshold * rng.uniform(0.2, 1),
        "near the threshold": threshold + blur * rng.uniform(0, 3),
        "landscape regime": threshold + blur * rng.uniform(1.5, 3.5),
        "high peak": threshold + 4 * blur + between(0.02, 1.5),
    }
    if "any height" in kind:
        height = rng.choice(list(heights.values()))
    else:
        height = heights.get(kind, heights["high peak"])
    model = barrier(size, length, width, height, rate)
    if "changing" in kind:
        top, steps = size * between(2, 30), round(between(2, 100))
        rising = np.geomspace(size, top, steps).round().tolist()
        bottleneck = [size] + [round(top)] * (steps - 1)
        shapes = [rising, bottleneck, lambda generation: rising[min(generation // 3, steps - 1)]]
        model = model.replace(population_size=shapes[rng.integers(3)])
    return model.replace(reproduction="moran") if "Moran" in kind else model


def simulated_time(kind: str, index: int, effort: float) -> pd.DataFrame:
    """The simulated time, or NaN if a pilot run shows that the model is too slow or too quick."""
    model, slow = random_model(kind, index), kind.startswith("slow")
    births = effort * BIRTHS[model.reproduction] * (SLOW_EFFORT if slow else 1)
    generations = births / (model.mean_size + 50)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gn.BudgetWarning)
        limit = math.ceil(generations / 100)
        pilot = gn.crossings(model, replicates=PILOT, max_generations=limit, seed=1, progress=False)
    replicates = int(min(generations / (pilot.time.mean() + 5), MOST))
    too_slow = replicates < FEWEST * min(1, 100 * effort) or pilot.crossed.mean() < 0.8
    if too_slow or (slow and pilot.time.mean() < SLOW):
        return pd.DataFrame({"time": [math.nan], "time_error": [math.nan]})
    runs = gn.crossings(model, replicates=replicates, max_generations=10**9, seed=2, progress=False)
    return pd.DataFrame({"time": [runs.time.mean()], "time_error": [runs.time.sem()]})


def points(study: Study, kind: str) -> Iterator[dict[str, object]]:
    for index in count():
        time, error = study.saved(simulated_time, kind, index, 1e-3 if study.small else 1).iloc[0]
        if math.isfinite(time):
            model = random_model(kind, index)
            yield {
                "kind": kind,
                **model.landscape.parameters(),
                "size": round(model.mean_size),
                "rate": model.mutation_rate,
                "time": time,
                "noise": error / time,
                "error": gn.theory.expected_time(model) / time - 1,
            }


def summary(kind: str, table: pd.DataFrame) -> dict[str, str]:
    miss = table.error.abs()
    return {
        "Models": kind,
        "Number": f"{len(table)}",
        "Within 15%": f"{(miss <= 0.15).sum()}",
        "Median miss": f"{miss.median():.1%}",
        "Worst": f"{table.error[miss.idxmax()]:+.0%} ± {table.noise[miss.idxmax()]:.0%}",
        "Median standard error": f"{table.noise.median():.1%}",
    }


def exponents(study: Study) -> Iterator[dict[str, str]]:
    """Both slopes are fitted over the same points, which `flat_times` has simulated."""
    curves = [(f"α at μ = {rate}", study.some(SIZES), rate) for rate in study.curves(ALPHA)]
    curves += [(f"β at M = {size}", size, study.some(RATES)) for size in study.curves(BETA)]
    for name, sizes, rates in curves:
        table = study.sweep(width=5, population_size=sizes, mutation_rate=rates, **FLAT)
        pairs = zip(table.population_size, table.mutation_rate, strict=True)
        times = [gn.theory.expected_time(barrier(size, 10, 5, 0, rate)) for size, rate in pairs]
        x = -np.log(table.population_size if isinstance(sizes, list) else table.mutation_rate)
        predicted = fit(np.log(times), np.zeros(len(x)), x)[0][0]
        yield {
            "Exponent": name,
            "Simulated": shown(slope(table, x)),
            "Predicted": f"{predicted:.3f}",
        }


def draw(study: Study) -> None:
    wanted = {"flat": 1, "changing size": 1} if study.small else KINDS
    table = pd.DataFrame(row for x in wanted for row in islice(points(study, x), wanted[x]))
    kinds = list(table.groupby("kind", sort=False))
    study.tables["errors"] = markdown([summary(*group) for group in [*kinds, ("all", table)]])
    study.tables["exponents"] = markdown(list(exponents(study)))
    print(study.tables["errors"], study.tables["exponents"], sep="\n\n", end="\n\n")
    if (missed := table.error.abs() > 0.15).any():
        print(table[missed].round(5).to_string(index=False), end="\n\n")

    figure, axes = panels(1, 2, height=4.4)
    for kind, rows in kinds:
        panel, series = divmod(list(KINDS).index(kind), 6)
        ratio = 1 + rows.error
        dots(axes[panel], rows.time, ratio, ratio * rows.noise, series, kind)
    for ax, title in zip(axes, ["Wright-Fisher, constant size", "Other life cycles"], strict=True):
        ax.axhspan(0.85, 1.15, color="0.92", zorder=0, label="within 15%")
        ax.set(xscale="log", xlabel="simulated crossing time (generations)", title=title)
        ax.set(ylabel="expected_time / simulated", ylim=(0.6, max(1.6, 1.1 + table.error.max())))
        ax.legend(fontsize=8, loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=3)
    study.save(figure, "prediction_error")


if __name__ == "__main__":
    main(draw)
