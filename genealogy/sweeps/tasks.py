"""What a sweep can do at each point."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from genealogy._arguments import count, instance
from genealogy.engine import crossings, epoch_times
from genealogy.engine.limits import MAX_GENERATIONS, Limits
from genealogy.engine.workers import MAX_REPLICATES
from genealogy.landscapes import Staircase
from genealogy.model import Model
from genealogy.sweeps.summaries import summarise_crossings, summarise_epochs

Options = dict[str, Any]


@dataclass(frozen=True)
class Task:
    #: The keys that it takes, beside the seed.
    options: tuple[str, ...]
    check_options: Callable[..., Options]
    check_model: Callable[[Model, Options], object]
    #: (model, replicates, *, seed, workers, **other options) to a table.
    measure: Callable[..., pd.DataFrame]
    #: From all that was measured at a point to its rows of results.
    summarise: Callable[[Model, pd.DataFrame], pd.DataFrame]


def _run_options(*, replicates: object = 250, **others: object) -> Options:
    limits = {"max_generations": (0, MAX_GENERATIONS), "hold": (1, MAX_GENERATIONS)}
    return {"replicates": count("replicates", replicates, maximum=MAX_REPLICATES)} | {
        name: count(name, value, minimum=limits[name][0], maximum=limits[name][1])
        for name, value in others.items()
        if value is not None
    }


def _cross(model: Model, replicates: range, **options: Any) -> pd.DataFrame:
    options |= {"replicates": len(replicates), "first_replicate": replicates.start}
    return crossings(model, progress=False, **options).reset_index()


def _climb(model: Model, replicates: range, **options: Any) -> pd.DataFrame:
    options |= {"replicates": len(replicates), "first_replicate": replicates.start}
    return epoch_times(model, progress=False, **options)


def _audit(model: Model, replicates: range, **options: Any) -> pd.DataFrame:
    from genealogy.checks import validate

    return validate(model, **options).to_frame()


TASKS = {
    "crossings": Task(
        ("replicates", "max_generations"),
        _run_options,
        lambda model, options: Limits.of(model, None, options.get("max_generations")),
        _cross,
        summarise_crossings,
    ),
    "epoch_times": Task(
        ("replicates", "max_generations", "hold"),
        _run_options,
        lambda model, options: instance("landscape", model.landscape, Staircase),
        _climb,
        summarise_epochs,
    ),
    "validate": Task((), dict, lambda model, options: None, _audit, lambda model, checks: checks),
}
