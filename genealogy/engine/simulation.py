"""Simulate one population on either engine, and keep all of its forest or a part.

Individuals are simulated forward in time, and a part is pruned from their stream. Counts are
evolved first, and the individuals of a part are drawn afterwards, conditional on those counts.
`genealogy.runs.single` has the public functions, and documents their arguments.

A *forest* is recorded individuals with their parents, and a *stream* gives it in *pieces* of whole
generations. The *portal* is the fitter genotype beyond the valley, and the *finder* the first
individual on it. A *bush* is the descendants of one mutant of the wild type while they stay in the
valley.
"""

import inspect
import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from genealogy._arguments import choice, count, flag, seed_or_random
from genealogy._progress import progress_bar
from genealogy.engine.choosing import AnyRun, engine_for, start_recording, start_run
from genealogy.engine.counts import parts as drawn
from genealogy.engine.counts.run import CountsRun
from genealogy.engine.counts.whole import Whole
from genealogy.engine.individuals.run import Run
from genealogy.engine.limits import Forecast
from genealogy.engine.whole_forest import DEFAULT_FOREST_BYTES as DEFAULT_FOREST_BYTES
from genealogy.engine.whole_forest import record_everyone
from genealogy.forest import Forest, Piece, Stream
from genealogy.forest import parts as pruned
from genealogy.forest.forest import SIMULATED
from genealogy.forest.origins import with_winner
from genealogy.forest.pruning import survivors
from genealogy.genetics.random import generator, winner_tie_break
from genealogy.model import Model


class BudgetWarning(UserWarning):
    """A run reached its budget, or died out, before it reached the portal; or it probably will.

    Examples
    --------
    >>> import warnings
    >>> model = gn.Model(gn.Barrier(10, 3, 1.65), population_size=250, mutation_rate=0.005)
    >>> with warnings.catch_warnings(action="ignore", category=gn.BudgetWarning):
    ...     gn.simulate(model, max_generations=10, seed=1).stopped
    'budget'
    """


def simulate(
    model: Model,
    *,
    record: str = "all",
    sample: int | None = None,
    seed: int | None = None,
    engine: str = "auto",
    progress: bool = True,
    **options: Any,
) -> Forest:
    """One run's forest. The other `options` are those of `start_run`."""
    choice("record", record, SIMULATED)
    to_takeover = options.get("until") == "takeover"
    if sample is not None:
        if record not in ("sample", "bushes") and not (record == "finder" and to_takeover):
            raise ValueError(
                f"sample={sample} does not apply to record={record!r}; give record='sample' or "
                "record='bushes' with it."
            )
        sample = count("sample", sample)
    options["seed"], progress = seed_or_random(seed), flag("progress", progress)
    if record == "all":
        return _whole_forest(start_recording(model, engine, **options), progress)
    if engine_for(model, engine) == "counts":
        run = start_run(model, engine, **options)
        assert isinstance(run, CountsRun)
        return _drawn_part(run, record, sample, progress)
    whole = stream(model, engine=engine, progress=progress, **options)
    return _pruned_part(whole, record, sample, to_takeover=to_takeover)


def stream(
    model: Model,
    *,
    seed: int | None = None,
    replicate: int = 0,
    engine: str = "auto",
    progress: bool = True,
    forecast: Forecast | None = None,
    **length: Any,
) -> Stream:
    """One run, which is simulated again each time that it is read."""
    seed, progress = seed_or_random(seed), flag("progress", progress)
    start = partial(
        start_recording, model, engine, seed=seed, replicate=replicate, forecast=forecast, **length
    )
    warned = False

    def pieces() -> Iterator[Piece]:
        nonlocal warned
        run = start()
        if run.limits.takeover:
            yield from with_winner(_shown(run, progress), winner_tie_break(seed, run.replicate))
        else:
            yield from _shown(run, progress)
        if not warned:
            warn_unless_arrived(run.run if isinstance(run, Whole) else run)
        warned = True

    return Stream(pieces, model=model, seed=seed, replicate=start().replicate)


def _shown(run: Run | Whole, progress: bool) -> Iterator[Piece]:
    with generation_bar(run, progress) as bar:
        for piece in run.pieces():
            bar.update(len(piece.rows.cohort_row))
            yield piece


def generation_bar(run: AnyRun | Whole, progress: bool) -> Any:
    total = None if run.limits.to_portal else run.limits.generations + 1
    return progress_bar(total, "generations", show=progress)


def _whole_forest(recording: Run | Whole, progress: bool) -> Forest:
    with generation_bar(recording, progress) as bar:
        piece = record_everyone(recording, bar.update)
    run = recording.run if isinstance(recording, Whole) else recording
    run.stopped = piece.stopped
    warn_unless_arrived(run, piece.end)
    forest = Forest(
        piece.rows,
        end=piece.end,
        discrete=piece.discrete,
        genetics=piece.genetics,
        model=run.model,
        seed=run.seed,
        replicate=run.replicate,
        stopped=piece.stopped,
        crossing_time=piece.crossing_time,
        finder=piece.finder,
    )
    if forest.stopped != "takeover":
        return forest
    *_, last = with_winner(forest.pieces(), winner_tie_break(run.seed, run.replicate))
    return replace(forest, finder=last.finder)


def _pruned_part(whole: Stream, record: str, sample: int | None, *, to_takeover: bool) -> Forest:
    assert whole.seed is not None
    assert whole.replicate is not None
    rng = generator(whole.seed, whole.replicate, "sample")
    if record == "survivors":
        return survivors(whole)
    if record == "sample":
        return pruned.sample(whole, sample, rng)
    if record == "bushes":
        return pruned.bushes(whole, sample or pruned.USUAL_BUSHES, rng)
    if to_takeover:
        tie_break = winner_tie_break(whole.seed, whole.replicate)
        return pruned.winner(whole, sample or pruned.USUAL_SAMPLE, tie_break, rng)
    return pruned.finder(whole, rng)


def _drawn_part(run: CountsRun, record: str, sample: int | None, progress: bool) -> Forest:
    if run.model.constant_size and record in ("sample", "survivors"):
        drawn.fitting_sample(sample, run.model.constant_size, record)  # refuse before the wait
    with generation_bar(run, progress) as bar:
        while run.going:
            before = run.generation
            run.advance()
            bar.update(run.generation - before)
    with progress_bar(None, "generations traced", show=progress) as bar:
        run.history.observer = bar.update
        if record == "finder":
            forest = drawn.finder(run, sample or pruned.USUAL_SAMPLE)
        elif record == "bushes":
            forest = drawn.bushes(run, sample or pruned.USUAL_BUSHES)
        else:
            forest = drawn.sample(run, sample, record)
    warn_unless_arrived(run)
    return forest


def warn_unless_arrived(run: AnyRun, time: float | None = None) -> None:
    """Say why a run to the portal ended without it. `time` is the end of what was kept of it."""
    time = run.time if time is None else time
    goal = "had a takeover" if run.limits.takeover else "crossed"
    if run.stopped == "extinct" and run.limits.to_portal:
        warn_of_budget(f"The population died out in generation {time:,.0f}, and has not {goal}.")
    if run.stopped != "budget":
        return
    if run.limits.by_default:
        where, way_out = "at its default budget", "Give max_generations to go on"
    elif time < run.limits.generations:
        where, way_out = "when memory ran short", "Keep less with record= to go on"
    else:
        where, way_out = "at its budget", "Raise max_generations to go on"
    where += f", in generation {time:,.0f}"
    if run.model.landscape.has_epochs:
        epoch = run.model.landscape.classes.epoch[run.living_classes()].max()
        where += f", unable to leave epoch {epoch}"
    advice = f"{way_out}, or measure the wait with mean_crossing_time()."
    if cannot_change(run.model):
        advice = "Without mutation, it never will."
    warn_of_budget(f"The run stopped {where}, and has not {goal}. {advice}")


def cannot_change(model: Model) -> bool:
    """Whether no genotype can appear that the founders do not have."""
    if model.mutation.per_birth:
        return False
    return model.life_cycle.recombination is None or model.landscape.starts_uniform


def warn_of_budget(message: str) -> None:
    """Give a `BudgetWarning` that points at the nearest caller outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("genealogy."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, BudgetWarning, stacklevel=level)
