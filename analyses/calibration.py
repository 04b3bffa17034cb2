"""Measure how far the intervals and verdicts of `validate` can be trusted.

There are three groups of subjects: `models`, single `forests` of those models, and `plain` forests,
which have no model. Each is validated with many seeds, and once with far more data, which gives the
long-run value of every quantity. An interval should cover that value 95 times in 100. A verdict is
wrong if it is "holds" where that value is outside the tolerance, or "fails" where it is inside.

No constant of the checks was fitted to these subjects; replace any that is used for that. Results
are kept in the output folder as they come, so a run that is stopped carries on from there.
"""

import argparse
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from study import markdown
from tqdm import tqdm

import genealogy as gn

#: The long run has this many times the data of one seed, and a seed that no other run has.
LONG_RUN, LONG_RUN_SEED = 40, 10**6
#: The data of one seed: the effort for a model, the generations of its forest, and the generations
#: and the size of a plain forest.
EFFORT, FOREST_GENERATIONS, PLAIN_GENERATIONS, PLAIN_SIZE = 0.05, 4000, 600, 80


def barrier(
    length: int, width: int, peak: float, size: Any, rate: float, **others: Any
) -> gn.Model:
    landscape = gn.Barrier(length, width, peak)
    return gn.Model(landscape, population_size=size, mutation_rate=rate, **others)


def uneven_table(seed: int, size: int, rate: float) -> gn.Model:
    """Four loci with random valley fitnesses, and a portal two mutations from the start."""
    fitness = np.random.default_rng(seed).uniform(0.4, 0.9, (2, 2, 2, 2))
    fitness[0, 0, 0, 0], fitness[1, 1, 0, 0] = 1, 1.5
    landscape = gn.FitnessTable(fitness, start="0000")
    return gn.Model(landscape, population_size=size, mutation_rate=rate)


MODELS = {
    "barrier": barrier(8, 3, 1.3, 120, 0.009),
    "small": barrier(7, 2, 1.5, 14, 0.01),
    "dispersed": barrier(12, 4, 1.05, 550, 0.011),
    "table": uneven_table(1, 200, 0.005),
    "small table": uneven_table(2, 40, 0.012),
    "staircase": gn.Model(gn.Staircase(3, 3, 2, 0.8), population_size=60, mutation_rate=0.015),
    "moran": barrier(6, 2, 1.6, 60, 0.008, reproduction="moran"),
    "overdispersed": barrier(6, 2, 1.5, 150, 0.006, reproduction=gn.Overdispersed(variance=4)),
    "tournament": barrier(6, 2, 1.2, 80, 0.012, reproduction=gn.Tournament(size=2)),
    "demes": barrier(6, 2, 1.5, 120, 0.006, demes=4, migration_rate=0.02),
    "recombination": barrier(5, 2, 1.4, 100, 0.006, recombination_rate=0.08),
    "flask": barrier(6, 2, 1.15, gn.serial_transfer(2e5, 32), 1e-5, reproduction="fission"),
    "large": barrier(7, 4, 1.06, 1e10, 4e-6),
}
#: The epoch of the staircase that is audited.
EPOCH = 2
GROUPS = {
    "models": list(MODELS),
    "forests": ["barrier", "small", "table", "overdispersed", "demes"],
    "plain": ["neutral", "tournament", "sweepstakes", "pedigree", "hidden selection", "beta"],
}


class Job(NamedTuple):
    group: str
    subject: str
    seed: int
    #: The multiple of the usual data.
    data: float


def numpy_loop(name: str, generations: int, seed: int) -> gn.Forest:
    """A forest that shares no code with the engines."""
    rng, shape = np.random.default_rng(seed), (generations, PLAIN_SIZE)
    parents, others = rng.integers(PLAIN_SIZE, size=(2, *shape))
    options: dict[str, Any] = {}

    def as_ids(places: np.ndarray) -> np.ndarray:
        ids = places + PLAIN_SIZE * np.arange(generations)[:, None]
        return np.r_[np.full(PLAIN_SIZE, -1), ids[:-1].ravel()]

    if name == "tournament":  # of two, among fitnesses that are drawn afresh at each birth
        fitness = rng.lognormal(0, 0.3, shape)
        wins = np.take_along_axis(fitness, parents, 1) > np.take_along_axis(fitness, others, 1)
        parents, options["columns"] = np.where(wins, parents, others), {"fitness": fitness.ravel()}
    if name == "sweepstakes":  # in one generation of 10, one parent has a quarter of the children
        taken = (rng.random((generations, 1)) < 0.1) & (rng.random(shape) < 0.25)
        parents = np.where(taken, others[:, :1], parents)
    if name == "pedigree":  # a quarter of each generation are its fathers
        options["mate"] = as_ids(others // 4)
    return gn.from_parents(as_ids(parents), **options)


def plain_forest(name: str, generations: int, seed: int) -> gn.Forest:
    if name == "beta":
        import msprime

        model = msprime.BetaCoalescent(alpha=1.4)
        options = {"ploidy": 1, "population_size": 1e4, "random_seed": seed + 1}
        return gn.load(msprime.sim_ancestry(300, model=model, **options))
    if name == "hidden selection":  # a shallow peak, whose fitnesses are not given
        model = barrier(8, 3, 1.15, 2 * PLAIN_SIZE, 0.007)
        run = gn.simulate(model, generations=generations, seed=seed, progress=False)
        return gn.from_parents(run.parent, birth=run.birth)
    return numpy_loop(name, generations, seed)


def report(job: Job, workers: int | None) -> gn.Report:
    if job.group == "plain":
        forest = plain_forest(job.subject, round(job.data * PLAIN_GENERATIONS), job.seed)
        return gn.validate(forest, seed=job.seed)
    model = MODELS[job.subject]
    if job.group == "forests":
        generations = round(job.data * FOREST_GENERATIONS)
        forest = gn.simulate(model, generations=generations, seed=job.seed, progress=False)
        return gn.validate(forest, seed=job.seed)
    options: dict[str, Any] = {"epochs": EPOCH} if job.subject == "staircase" else {}
    if job.seed >= LONG_RUN_SEED:  # only its effects are wanted, so no check is to stay open
        options |= {"law_tolerance": 0.999, "mean_tolerance": 1000}
    effort = job.data * EFFORT
    return gn.validate(
        model, effort=effort, seed=job.seed, workers=workers, progress=False, **options
    )


def findings(job: Job, out: Path, workers: int | None) -> pd.DataFrame:
    """One row for each quantity of one report, from the folder if it is there."""
    path = out / "runs" / f"{job.group}-{job.subject}-seed{job.seed}-data{job.data:g}.csv"
    if not path.exists():
        draft = path.with_suffix(".partial")
        report(job, workers).to_frame(findings=True).to_csv(draft, index=False)
        draft.replace(path)
    return pd.read_csv(path).assign(subject=job.subject)


def long_jobs(group: str, name: str, data: float, longer: int) -> list[Job]:
    """A model's forests are held to its own long run, and a tree to the mean of many others."""
    if name == "beta":
        return [Job(group, name, LONG_RUN_SEED + tree, 1) for tree in range(2 * longer)]
    return [Job("plain" if group == "plain" else "models", name, LONG_RUN_SEED, longer * data)]


def scored(trials: pd.DataFrame, long_runs: pd.DataFrame) -> pd.DataFrame:
    """The findings that have an interval and a long-run value, each `covered` or not."""
    keys = ["subject", "check", "quantity"]
    truth = long_runs.groupby(keys)["effect"].mean().dropna().reset_index(name="long_run")
    table = trials[(trials["low"] > 0) | np.isfinite(trials["high"])].merge(truth, on=keys)
    inside = (table["long_run"] - table["target"]).abs() <= table["tolerance"]
    return table.assign(
        covered=table["long_run"].between(table["low"], table["high"]),
        wrong=table["verdict"] == inside.map({True: "fails", False: "holds"}),
    )


def summary(name: str, table: pd.DataFrame) -> dict[str, str]:
    by_quantity = table.groupby("quantity")["covered"].agg(["sum", "size", "mean"])
    worst = by_quantity.sort_values("mean", kind="stable").iloc[0]
    return {
        "Subject": name,
        "Intervals": f"{len(table):,}",
        "Covered": f"{table['covered'].mean():.1%}",
        "Least covered quantity": f"{worst.name}, {worst['sum']:.0f} of {worst['size']:.0f}",
        "Wrong verdicts": f"{table['wrong'].sum()}",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/calibration"), help="the folder")
    parser.add_argument("--small", action="store_true", help="a run of seconds, to see it work")
    parser.add_argument("--groups", nargs="+", choices=GROUPS, default=GROUPS, help="groups")
    subjects = sorted({name for names in GROUPS.values() for name in names})
    parser.add_argument("--only", nargs="+", choices=subjects, default=subjects, help="subjects")
    parser.add_argument("--seeds", type=int, default=200, help="seeds for each subject")
    parser.add_argument("--data", type=float, default=1, help="multiplies the data of each seed")
    parser.add_argument("--workers", type=int, help="threads; by default one for each core")
    options = parser.parse_args()
    if options.seeds < 1 or not 0.1 <= options.data <= 20:
        parser.error("give 1 or more --seeds, and --data from 0.1 to 20")
    most_subjects, seeds, data, longer = None, options.seeds, options.data, LONG_RUN
    if options.small:
        most_subjects, seeds, data, longer = 2, 2, 0.3, 5
    (options.out / "runs").mkdir(parents=True, exist_ok=True)

    def gather(jobs: list[Job]) -> pd.DataFrame:
        shown = tqdm(jobs, unit=" reports", leave=False, disable=None)
        return pd.concat(findings(job, options.out, options.workers) for job in shown)

    for group in options.groups:
        names = [name for name in GROUPS[group] if name in options.only][:most_subjects]
        if not names:
            continue
        long_runs = gather([job for name in names for job in long_jobs(group, name, data, longer)])
        trials = gather([Job(group, name, seed, data) for seed in range(seeds) for name in names])
        table = scored(trials, long_runs)
        table.to_csv(options.out / f"{group}.csv", index=False)
        rows = [summary(str(name), part) for name, part in table.groupby("subject", sort=False)]
        text = markdown([*rows, summary("all", table)])
        (options.out / f"{group}.md").write_text(text + "\n", encoding="utf-8")
        print(f"{group}\n{text}\n", flush=True)


if __name__ == "__main__":
    main()
