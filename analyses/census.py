"""How many verdicts `validate` decides on random barriers, and how near `expected_time` is.

Run `genealogy compile` first, or the cost of some models will include compiling.
"""

import time
import warnings

import numpy as np
import pandas as pd
from study import COLORS, Study, main, markdown, panels

import genealogy as gn

MODELS = 100
#: Change it whenever a method has been tuned with these models in view.
DRAW = 5
STANDARD = gn.Model(gn.Barrier(10, 3, np.exp(0.5)), population_size=250, mutation_rate=0.005)
BANDS = {"30 to 1e3": 1e3, "1e3 to 1e6": 1e6, "1e6 to 1e10": np.inf}
CLOSE = 0.1


def random_model(draw: int, index: int) -> gn.Model:
    rng = np.random.default_rng([draw, index])

    def between(low: float, high: float) -> float:
        return float(f"{low * (high / low) ** rng.random():.3g}")

    barrier = gn.Barrier(int(rng.integers(6, 21)), int(rng.integers(2, 6)), 1 + between(0.01, 1))
    size, rate = round(between(30, 1e10)), between(1e-9, 1e-2)
    return gn.Model(barrier, population_size=size, mutation_rate=rate)


def timed_report(model: gn.Model, seed: int, effort: float) -> tuple[gn.Report, float]:
    started = time.process_time()
    report = gn.validate(model, effort=effort, seed=seed, workers=1, progress=False)
    return report, time.process_time() - started


def standard_cost(effort: float) -> pd.DataFrame:
    """The first of these may have to compile."""
    return pd.DataFrame({"seconds": [timed_report(STANDARD, 1, effort)[1] for _ in range(3)]})


def audited(draw: int, index: int, effort: float) -> pd.DataFrame:
    """A row for each check, and on each the measured time."""
    model = random_model(draw, index)
    report, seconds = timed_report(model, index, effort)
    measured, low, high = report.times[0].simulated
    facts = {"model": index, **model.landscape.parameters(), "size": model.population_size}
    facts |= {"rate": model.mutation_rate, "seconds": seconds}
    return report.to_frame().assign(**facts, measured=measured, shortest=low, longest=high)


def predicted(draw: int, index: int) -> pd.DataFrame:
    """A refusal has the time NaN, and counts as a warning."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            expected = gn.theory.expected_time(random_model(draw, index))
        except gn.theory.RegimeError:
            expected = np.nan
    warns = bool(caught) or np.isnan(expected)
    return pd.DataFrame({"model": [index], "expected": expected, "warns": warns})


def verdicts(name: str, table: pd.DataFrame, standard: float) -> dict[str, str]:
    given = table.verdict[table.verdict != "not_applicable"]
    cost = table.groupby("model").seconds.first() / standard
    return {
        "Population size": name,
        "Models": f"{len(cost)}",
        "Verdicts": f"{len(given)}",
        "Decided": f"{(given != 'inconclusive').mean():.1%}",
        "Median cost": f"{cost.median():.1f}",
        "Highest cost": f"{cost.max():.1f}",
    }


def errors(name: str, table: pd.DataFrame) -> dict[str, str]:
    """A prediction is surely off if no value in the measured interval is close to it."""
    models = table.groupby("model").first()
    precise = models[models.longest / models.shortest < 1 + 2 * CLOSE]
    miss = precise.expected / precise.measured - 1
    off = ~models.expected.between((1 - CLOSE) * models.shortest, (1 + CLOSE) * models.longest)
    return {
        "Population size": name,
        "Measured to 10%": f"{len(precise)} of {len(models)}",
        "Within 10%": f"{(miss.abs() <= CLOSE).sum()}",
        "Median miss": f"{miss.abs().median():.1%}",
        "Worst": f"{max(miss, key=abs, default=np.nan):+.0%}",
        "Surely further off": f"{off.sum()}",
        "Of those, without a warning": f"{(off & ~models.warns).sum()}",
    }


def plot(study: Study, table: pd.DataFrame) -> None:
    models = table.groupby("model").first().dropna(subset="measured")
    figure, axes = panels(1, 2)
    labels = {"measured": "measured crossing time (generations)", "size": "population size M"}
    for ax, (column, label) in zip(axes, labels.items(), strict=True):
        ratio = models.expected / models.measured
        bars = ratio - models.expected / models.longest, models.expected / models.shortest - ratio
        ax.axhspan(1 - CLOSE, 1 + CLOSE, color="0.92", zorder=0, label="within 10%")
        ax.errorbar(models[column], ratio, bars, fmt="o", color=COLORS[0], elinewidth=0.8)
        ax.set(xscale="log", xlabel=label, ylabel="expected_time / measured", ylim=(0.6, 1.4))
    axes[0].legend(loc="upper right")
    study.save(figure, "census")


def draw(study: Study) -> None:
    count, effort = (2, 0.01) if study.small else (MODELS, 1)
    standard = study.saved(standard_cost, effort).seconds.min()
    table = pd.concat(study.saved(audited, DRAW, index, effort) for index in range(count))
    table = table.merge(pd.concat(study.saved(predicted, DRAW, index) for index in range(count)))
    band = pd.cut(table["size"], [0, *BANDS.values()], labels=list(BANDS))
    groups = [*table.groupby(band, observed=True), ("all", table)]
    decided = markdown([verdicts(*group, standard) for group in groups])
    study.tables["census of times"] = markdown([errors(*group) for group in groups])
    plot(study, table)
    print(decided, study.tables["census of times"], sep="\n\n", end="\n\n")
    print(f"A cost of 1 is that of the standard model, {standard:.1f} CPU-seconds.\n")
    shown = ["length", "width", "peak_fitness", "size", "rate", "check", "quantity", "low", "high"]
    print(table.query("verdict == 'inconclusive'")[shown].to_string(index=False))


if __name__ == "__main__":
    main(draw)
