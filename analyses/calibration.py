"""Measure how far the intervals and verdicts of `validate` can be trusted.

Each model is validated with many seeds, and once with far more data, which gives the long-run value
of every quantity. An interval should cover that value 95 times in 100, and a verdict is the wrong
way round if it is "holds" where that value is outside the tolerance, or "fails" where it is inside.

Results are kept in the output folder as they come, so a run that is stopped carries on from there.
"""

import argparse
import math
from pathlib import Path
from typing import Any

import pandas as pd
from tqdm import tqdm

import genealogy as gn

#: The long run has this many times the data of one seed, and a seed that no other run has.
LONG_RUN, LONG_RUN_SEED = 40, 10**6
LEAST_COVERAGE = 0.9


def barrier(log_sigma: float, population_size: int, **others: Any) -> gn.Model:
    landscape = gn.Barrier(length=10, width=3, peak_fitness=math.exp(log_sigma))
    return gn.Model(landscape, population_size=population_size, mutation_rate=0.005, **others)


STAIRCASE = gn.Staircase(blocks=3, block_length=4, width=2, height=1.0)
#: Each model, with the share of the effort that it gets and its other options.
MODELS: dict[str, tuple[gn.Model, float, dict[str, Any]]] = {
    "standard": (barrier(0.5, 250), 1, {}),
    "shallow": (barrier(0.1, 250), 1, {}),
    "flat": (barrier(0, 250), 1, {}),
    "small": (barrier(0.5, 10), 1, {}),
    "moran": (barrier(0.5, 50, reproduction="moran"), 1, {}),
    "staircase": (
        gn.Model(STAIRCASE, population_size=100, mutation_rate=0.008),
        0.3,
        {"epochs": 3},
    ),
}


def findings(name: str, seed: int, effort: float, out: Path, workers: int | None) -> pd.DataFrame:
    """One row for each quantity of one report, from the folder if it is there."""
    path = out / "runs" / f"{name}-effort{effort:g}-seed{seed}.csv"
    if not path.exists():
        model, share, options = MODELS[name]
        report = gn.validate(
            model, effort=share * effort, seed=seed, workers=workers, progress=False, **options
        )
        draft = path.with_suffix(".partial")
        report.to_frame(findings=True).to_csv(draft, index=False)
        draft.replace(path)
    return pd.read_csv(path).assign(model=name)


def score(trials: pd.DataFrame, long_runs: pd.DataFrame) -> pd.DataFrame:
    """One row for each model and quantity."""
    keys = ["model", "check", "quantity"]
    truth = long_runs[[*keys, "effect"]].dropna().rename(columns={"effect": "long_run"})
    table = trials.merge(truth, on=keys)
    inside = (table["long_run"] - table["target"]).abs() <= table["tolerance"]
    table["covered"] = table["long_run"].between(table["low"], table["high"])
    table["wrong_way"] = table["verdict"] == inside.map({True: "fails", False: "holds"})
    table["inconclusive"] = table["verdict"] == "inconclusive"
    scores = table.groupby(keys, sort=False).agg(
        long_run=("long_run", "first"),
        seeds=("covered", "size"),
        coverage=("covered", "mean"),
        wrong_way=("wrong_way", "sum"),
        inconclusive=("inconclusive", "mean"),
    )
    return scores.reset_index()


def markdown(scores: pd.DataFrame) -> str:
    """Coverage in percent, with the number of wrong verdicts in brackets where there are any."""
    wrong = scores["wrong_way"].map(lambda count: f" ({count})" if count else "")
    cells = scores.assign(cell=scores["coverage"].map(lambda x: f"{100 * x:.1f}") + wrong)
    grid = cells.pivot_table("cell", ["check", "quantity"], "model", "first", sort=False)
    checks = list(dict.fromkeys(scores["check"]))
    grid = grid.sort_index(level="check", key=lambda x: x.map(checks.index), sort_remaining=False)
    rows = [["Check", "Quantity", *grid.columns], ["---"] * (2 + len(grid.columns))]
    rows += [[f"`{check}`", name, *row.fillna("")] for (check, name), row in grid.iterrows()]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/calibration"), help="the folder")
    parser.add_argument("--small", action="store_true", help="a run of seconds, to see it work")
    parser.add_argument("--seeds", type=int, default=200, help="seeds for each model")
    parser.add_argument("--effort", type=float, default=0.15, help="the effort of each seed")
    parser.add_argument("--workers", type=int, help="threads; by default one for each core")
    options = parser.parse_args()
    if options.seeds < 1 or not 0 < options.effort <= 1000 / LONG_RUN:
        parser.error(f"give 1 or more --seeds, and an --effort above 0 up to {1000 / LONG_RUN:g}")
    names, seeds, effort, longer = list(MODELS), options.seeds, options.effort, LONG_RUN
    if options.small:
        names, seeds, effort, longer = ["standard", "shallow"], 2, 0.02, 10
    (options.out / "runs").mkdir(parents=True, exist_ok=True)

    def gather(jobs: list[tuple[str, int]], effort: float) -> pd.DataFrame:
        shown = tqdm(jobs, unit=" reports", leave=False, disable=None)
        return pd.concat(findings(*job, effort, options.out, options.workers) for job in shown)

    long_runs = gather([(name, LONG_RUN_SEED) for name in names], longer * effort)
    scores = score(gather([(x, seed) for seed in range(seeds) for x in names], effort), long_runs)
    scores.to_csv(options.out / "calibration.csv", index=False)
    (options.out / "calibration.md").write_text(markdown(scores), encoding="utf-8")
    print(markdown(scores))
    print(
        f"{(scores['coverage'] < LEAST_COVERAGE).sum()} of {len(scores)} intervals cover less than "
        f"{LEAST_COVERAGE:.0%} of the time; {scores['wrong_way'].sum()} of "
        f"{scores['seeds'].sum():,} verdicts are the wrong way round."
    )


if __name__ == "__main__":
    main()
