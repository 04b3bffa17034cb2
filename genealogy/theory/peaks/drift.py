"""How long a peak survives genetic drift and mutation, in a population of finite size.

The population is two classes, on the peak and off it, without back mutation. The number on the peak
is then a Wright-Fisher chain that ends at 0. Its mean absorption time is solved exactly in a small
population, and by the diffusion approximation in a large one.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import expit, exprel, gammaln, log_expit, xlogy

from genealogy.theory.validity import exp_or_inf

LARGEST_CHAIN = 300  # the exact solution takes time cubic in the size
_CELLS = 20_000  # of the grid on which the diffusion is integrated


@dataclass(frozen=True)
class PeakChain:
    """Selection by sigma against mutation that spares a fraction q = (1 - mu)^L."""

    log_advantage: float  # log sigma
    log_fidelity: float  # log q
    population_size: float

    @property
    def _loss(self) -> float:
        return -math.expm1(self.log_fidelity)

    @property
    def stability(self) -> float:
        """P^2 / Var(P) = 2 M (f - 1)^2 / (f (sigma - f)) with f = sigma q, and 0 if f <= 1."""
        if self.log_advantage <= -self.log_fidelity:
            return 0.0
        if self._loss == 0:
            return math.inf
        damping = -math.expm1(-self.log_advantage - self.log_fidelity)
        return 2 * self.population_size * math.exp(self.log_fidelity) * damping**2 / self._loss

    @property
    def finite_threshold(self) -> float:
        """The sigma at which the stability is 1: there 1 - 1 / f = sqrt((1 - q) / (2 M q))."""
        odds = self._loss * exp_or_inf(-self.log_fidelity)
        damping = math.sqrt(odds / (2 * self.population_size))
        return exp_or_inf(-self.log_fidelity) / (1 - damping) if damping < 1 else math.inf

    @lru_cache(maxsize=256)  # noqa: B019 - a chain is three numbers, which many formulas ask about
    def loss_time(self) -> float:
        """Mean generations until nobody is on the peak, from a population that is all on it."""
        if self._loss == 0:
            return math.inf
        if self.log_fidelity == -math.inf:
            return 1.0
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            if self.population_size <= LARGEST_CHAIN:
                time = self._chain_time(round(self.population_size))
            else:
                time = self._diffusion_time()
        return max(1.0, time) if math.isfinite(time) else math.inf

    def _chain_time(self, size: int) -> float:
        """Absorption of the Wright-Fisher chain, eliminating states without a subtraction."""
        counts = np.arange(size + 1)
        log_odds = np.log(counts[1:-1] / (size - counts[1:-1])) + self.log_advantage
        selected = np.concatenate([[0], expit(log_odds), [1]])[:, None]
        missed = np.concatenate([[1], expit(-log_odds), [0]])[:, None] + selected * self._loss
        ways = gammaln(size + 1) - gammaln(counts + 1) - gammaln(size - counts + 1)
        kept = xlogy(counts, selected * math.exp(self.log_fidelity))
        flow = np.exp(ways + kept + xlogy(size - counts, missed))
        time = np.ones(size + 1)
        for k in range(1, size):
            visits = flow[k + 1 :, k] / (flow[k, 0] + flow[k, k + 1 :].sum())
            flow[k + 1 :, 0] += visits * flow[k, 0]
            flow[k + 1 :, k + 1 :] += visits[:, None] * flow[k, k + 1 :]
            time[k + 1 :] += visits * time[k]
        return float(time[size] / flow[size, 0])

    def _diffusion_time(self) -> float:
        """Integrate x (1 - x) T'' / (2 M) + m(x) T' = -1 down from x = 1, where m T' = -1.

        The drift m is x times the log of a peak individual's expected peak children. The cells are
        equal in the log-odds of x, and the step across one is exact for constant m.
        """
        edge = math.log(self.population_size) - math.log(self._loss) + 10
        log_odds = np.linspace(edge, -edge, _CELLS)
        cell = 2 * edge / (_CELLS - 1)
        frequency, rest = expit(log_odds), expit(-log_odds)
        log_mean = np.logaddexp(log_expit(log_odds), log_expit(-log_odds) - self.log_advantage)
        exponents = 2 * self.population_size * cell * frequency * (self.log_fidelity - log_mean)
        sources = 2 * self.population_size * cell * exprel(exponents)
        slope, slopes = -1 / self.log_fidelity, []
        for factor, source in zip(np.exp(exponents).tolist(), sources.tolist(), strict=True):
            previous, slope = slope, factor * slope + source
            slopes.append((previous + slope) / 2)
        return float(np.dot(slopes, frequency * rest) * cell)
