"""`mean_crossing_time`: the mean time of a crossing, however rare, with its interval."""

import math
import threading
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field

import pandas as pd

from genealogy._arguments import count, flag, instance, number, seed_or_random, shown
from genealogy._memory import TooLargeError
from genealogy._progress import progress_bar
from genealogy._public import Public
from genealogy.engine.limits import Limits
from genealogy.engine.rare.methods import choose_method
from genealogy.engine.simulation import BudgetWarning
from genealogy.engine.workers import worker_count
from genealogy.forest import Forest
from genealogy.genetics.random import generator
from genealogy.landscapes.epoch import Epoch
from genealogy.model import Model
from genealogy.until import awaits_takeover

#: The most work at effort 1, in random draws.
BUDGET = 1e9
MAX_EFFORT = 1000


@dataclass(frozen=True, eq=False, repr=False)
class MeanTime(Public):
    """A mean crossing time in generations, as `mean_crossing_time` measures it.

    Attributes
    ----------
    value : float
        The estimate. It is NaN where only bounds are known.
    low : float
        The lower end of the 95% interval.
    high : float
        The upper end, which is infinite where there is only a lower bound.
    method : str
        "direct" for whole runs, or "weighted" for importance sampling.
    reliable : bool
        False if there is no value, or if a few crossings dominate it. The interval is then wider.
    effective_crossings : float
        The effective sample size: the number of equally weighted crossings that tell as much.
    crossings : pandas.DataFrame
        A sample of crossings. Its columns are `bush_age`, the generations since the finder's bush
        was founded; `seed_distance`, the founder's distance from the portal; and `weight`, which
        sums to 1.
    seed : int
        The seed that repeats the estimate.

    Examples
    --------
    >>> model = gn.Model(gn.Barrier(10, 3, 1.5), population_size=1e6, mutation_rate=1e-8)
    >>> finders = gn.mean_crossing_time(model, precision=0.2, seed=1).crossings
    >>> 2 < float((finders["weight"] * finders["bush_age"]).sum()) < 8
    True
    """

    _documented = "value low high method reliable effective_crossings crossings seed genealogy"
    value: float
    low: float
    high: float
    method: str
    reliable: bool
    effective_crossings: float
    crossings: pd.DataFrame
    seed: int
    _genealogy_of: Callable[[int], Forest] = field(compare=False)

    def __repr__(self) -> str:
        bounds = ", ".join(f"{name}={getattr(self, name):.4g}" for name in ("value", "low", "high"))
        return f"MeanTime({bounds}, method={self.method!r}, reliable={self.reliable})"

    def genealogy(self, *, seed: int = 0) -> Forest:
        """The finder's bush and its ancestors, in one of the `crossings`.

        It is what `simulate(..., record="finder")` gives, except that a weighted crossing has a far
        shorter wait before the bush. A bush that is too large to draw is left out, and the forest's
        notes say so.

        Parameters
        ----------
        seed : int, default 0
            Draws the crossing, by weight.

        Returns
        -------
        Forest
            The genealogy.

        Examples
        --------
        >>> model = gn.Model(gn.Barrier(10, 3, 1.5), population_size=1e6, mutation_rate=1e-8)
        >>> gn.mean_crossing_time(model, precision=0.2, seed=1).genealogy().crossed
        True
        """
        seed = count("seed", seed, minimum=0)
        if self.crossings.empty:
            raise ValueError("No crossing was seen, so there is none to draw; try a higher effort.")
        rng = generator(self.seed, seed, "genealogy")
        crossing = int(rng.choice(len(self.crossings), p=self.crossings["weight"]))
        try:
            return self._genealogy_of(crossing)
        except TooLargeError as error:  # whose advice is about the options of simulate
            raise TooLargeError(
                "The genealogy of this crossing does not fit in memory; another seed draws another."
            ) from error


def mean_crossing_time(
    model: Model,
    *,
    until: str = "discovery",
    precision: float = 0.05,
    epoch: int | None = None,
    effort: float = 1.0,
    seed: int | None = None,
    workers: int | None = None,
    progress: bool = True,
) -> MeanTime:
    """Measure the mean crossing time, however rare the crossing.

    Runs are simulated to the end where that is cheap. Otherwise the time comes from regenerative
    simulation with importance sampling and splitting, under Wright-Fisher reproduction, fission or
    `Overdispersed`. Other life cycles, a size that is a function, and landscapes too large to list
    are always simulated to the end.

    Parameters
    ----------
    model : Model
        The population and its landscape.
    until : {"discovery", "takeover"}, default "discovery"
        A crossing ends at the first birth on a portal, or when more than half the population is on
        portals. The finder of a takeover is its winner, as in `crossings`.
    precision : float, default 0.05
        Work stops when both ends of the 95% interval are within this fraction of the value.
    epoch : int, optional
        On a `Staircase`, the step to be left. The time runs from a population that is all on that
        step until a fitter individual is born.
    effort : float, default 1
        Multiplies the most work allowed, which is about a minute on one core.
    seed : int, optional
        Fixes the result, whatever the number of workers.
    workers : int, optional
        The number of threads; by default, one for each core.
    progress : bool, default True
        Whether to show a progress bar on a terminal.

    Returns
    -------
    MeanTime
        The mean time with its interval, and a sample of the crossings.

    Warns
    -----
    BudgetWarning
        If the precision was not reached, with the reason.

    Examples
    --------
    >>> flask = gn.Model(gn.Barrier(10, 3, 1.01), population_size=1e9, mutation_rate=1e-9)
    >>> time = gn.mean_crossing_time(flask, precision=0.2, seed=1)
    >>> time.method, 1e13 < time.low < time.high < 3e13
    ('weighted', True)
    """
    precision = number("precision", precision, minimum=0, maximum=1, exclusive=True)
    budget = BUDGET * number("effort", effort, minimum=0, maximum=MAX_EFFORT, exclusive=True)
    seed, workers, lock = seed_or_random(seed), worker_count(workers), threading.Lock()
    model = searching(model, epoch, until)
    with progress_bar(None, "draws", show=flag("progress", progress)) as bar:

        def report_work(work: int) -> None:
            with lock:
                bar.update(work)

        method = choose_method(
            model, until=until, budget=budget, seed=seed, workers=workers, report_work=report_work
        )
        estimate = method.estimate(precision, budget)
    if warning := method.warning(estimate, precision):
        warnings.warn(warning, BudgetWarning, stacklevel=2)
    crossings = method.crossings.reset_index(drop=True)
    crossings["weight"] /= crossings["weight"].sum()
    return MeanTime(
        value=estimate.value,
        low=estimate.low,
        high=estimate.high,
        method=method.name,
        reliable=not estimate.dominated and math.isfinite(estimate.value),
        effective_crossings=estimate.effective_crossings,
        crossings=crossings,
        seed=seed,
        _genealogy_of=method.genealogy,
    )


def searching(model: Model, epoch: object, until: object = "discovery") -> Model:
    """The model whose runs end at the crossing that is asked for. It refuses an impossible one."""
    landscape = instance("model", model, Model).landscape
    awaits_takeover(model, until)
    if landscape.has_epochs:
        if epoch is None:
            raise ValueError(
                f"A Staircase has a crossing for each step; name one with epoch=, from 1 to "
                f"{len(landscape.steps)}."
            )
        epoch = count("epoch", epoch, maximum=len(landscape.steps))
        model = model.replace(landscape=Epoch(landscape, epoch))
    elif epoch is not None:
        raise ValueError(f"epoch={shown(epoch)} is not allowed; only a Staircase has epochs.")
    Limits.of(model, None, None)  # which refuses a landscape without a portal
    if not model.mutation.per_birth:
        raise ValueError("Nothing crosses at mutation_rate=0; give a rate above 0.")
    return model
