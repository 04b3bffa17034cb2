"""The paper's times for one peak or epoch, with its doubts as text in place of warnings."""

import math
from dataclasses import dataclass

import numpy as np

from genealogy.model import Model
from genealogy.theory.bush_law import BushLaw
from genealogy.theory.crossing import peak_doubts, time_to_cross
from genealogy.theory.dispatch import setting_of
from genealogy.theory.search import Search
from genealogy.theory.staircase import EpochSetting
from genealogy.theory.validity import RegimeError, first_success

_REMNANT, _LONGEST_TURNOVER = 1e-3, 2000


@dataclass(frozen=True)
class Forecast:
    #: Until the portal appears: <t> + <dt>, or g_n on a staircase. NaN where there is no formula.
    time: float
    #: Until the population leaves: longer on a staircase, where most fitter mutants are lost.
    duration: float
    #: The generations in which the lineages off the peak fall by e, until a thousandth are left.
    #: Unlike the slowest eigenvalue, it gives no weight to classes that are all but empty.
    turnover: float
    #: Why there is no formula.
    reason: str | None
    #: What the theory overlooks about this peak.
    doubts: tuple[str, ...]


def forecast(model: Model, epoch: int | None = None) -> Forecast:
    setting = setting_of(model, epoch)
    doubts, turnover = tuple(setting.doubts()), _turnover(setting.observed()[0].off_peak)
    try:
        if isinstance(setting, EpochSetting):
            time = first_success(setting.log_seeding(), model.mean_size)
            duration = time / setting.spreading if setting.spreading else math.inf
            return Forecast(time, duration, turnover, None, doubts)
        time = time_to_cross(Search(setting.valley()), model.mean_size).total
    except RegimeError as error:
        return Forecast(math.nan, math.nan, turnover, str(error), doubts)
    return Forecast(time, time, turnover, None, (*doubts, *peak_doubts(setting.chain(), time)))


def _turnover(law: BushLaw) -> float:
    if law.growth > 1:
        return math.inf
    gone = np.flatnonzero(law.ancestry(_LONGEST_TURNOVER) < _REMNANT)
    return max(1.0, int(gone[0]) / -math.log(_REMNANT)) if len(gone) else math.inf
