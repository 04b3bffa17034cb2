"""The paper's theory of the single barrier, with genotypes grouped by Hamming distance.

It gives the quasispecies around a peak of fitness sigma, both exactly (the principal eigenvector)
and without back mutation, and the branching process of lineages in the valley. All is in
logarithms, so that it holds for thousands of loci.
"""

import math
from functools import cached_property

import numpy as np
from scipy.special import softmax

from genealogy._arrays import Array, FloatArray
from genealogy._regime import RegimeError
from genealogy.genetics.hamming import log_binomials
from genealogy.genetics.state_space import LevelValley
from genealogy.theory.bushes.branching import BranchingProcess
from genealogy.theory.bushes.portal_distances import Distances
from genealogy.theory.bushes.valley import Valley
from genealogy.theory.peaks.base import Bushes, Equilibrium, PeakTheory
from genealogy.theory.peaks.drift import PeakChain
from genealogy.theory.validity import exp_or_inf, log_or_minus_inf

#: They narrow the widest bracket, of 4,096 log 2 and a little more, to under 1e-15.
_BISECTIONS = 62


class BarrierTheory(PeakTheory):
    """Equilibria are over distances from the peak, and bushes over distances from the portal."""

    def __init__(self, valley: LevelValley, mutation_rate: float, population_size: float) -> None:
        super().__init__(mutation_rate, population_size)
        self._length, self._width = valley.length, valley.width
        self._sigma = valley.peak_fitness
        self._types = Distances(self._length, self.mutation_rate)
        self._log_sigma = math.log(self._sigma)

    def classes(self) -> dict[str, Array]:
        distance = np.arange(self._length + 1)
        return {"peak_distance": distance, "fitness": np.where(distance == 0, self._sigma, 1.0)}

    def exact(self) -> Equilibrium:
        if self._sigma == 1 and self.mutation_rate in (0, 1):  # nothing mixes the genotypes
            frequencies = np.zeros(self._length + 1)
            frequencies[[0, -1]] = 1 - self.mutation_rate / 2, self.mutation_rate / 2
            return self._equilibrium(1.0, frequencies)
        log_excess = self._log_excess()
        log_fitness = float(np.logaddexp(0, log_excess))
        frequencies = softmax(np.concatenate([[0], self._log_ratios(log_fitness, log_excess)]))
        return self._equilibrium(math.exp(log_fitness), frequencies)

    def approximate(self) -> Equilibrium:
        """<f> = sigma (1 - mu)^L, and P = (<f> - 1) / (sigma - 1)."""
        log_fitness, log_excess = self._approximate_logs
        peak = math.exp(log_excess - math.log(self._sigma - 1))
        rest = -math.expm1(self._types.log_fidelity) * self._sigma / (self._sigma - 1)
        valley = np.zeros(self._length)
        if rest > 0:
            valley = rest * softmax(self._log_ratios(log_fitness, log_excess))
        return self._equilibrium(math.exp(log_fitness), np.concatenate([[peak], valley]))

    def valley(self) -> Valley:
        log_fitness, log_excess = self._approximate_logs
        return self._valley(log_fitness, log_excess - math.log(self._sigma - 1))

    def chain(self) -> PeakChain:
        return PeakChain(self._log_sigma, self._types.log_fidelity, self.population_size)

    def observed(self) -> tuple[Equilibrium, Bushes]:
        state = self.exact()
        valley = self._valley(math.log(state.mean_fitness), log_or_minus_inf(state.peak_frequency))
        seeding = valley.by_distance(valley.log_founders, valley.log_jump)
        back_flow = state.frequencies[1:] @ np.exp(self._types.log_to_portal) / state.mean_fitness
        return state, Bushes(
            process=state.off_peak,
            offspring_means=np.array([1 / state.mean_fitness]),
            offspring_weights=np.ones(1),
            seeding=float(seeding.sum()),
            seeding_by_distance=seeding,
            back_flow=float(back_flow),
        )

    def _valley(self, log_fitness: float, log_peak_frequency: float) -> Valley:
        return Valley(
            types=self._types,
            log_offspring=np.full(self._length, -log_fitness),
            origin=self._width - 1,
            log_parents=log_peak_frequency + self._log_sigma - log_fitness,
        )

    def _equilibrium(self, mean_fitness: float, frequencies: FloatArray) -> Equilibrium:
        return Equilibrium(
            mean_fitness=mean_fitness,
            frequencies=frequencies,
            peak=np.arange(self._length + 1) == 0,
            off_peak=BranchingProcess.single(1 / mean_fitness),
        )

    @cached_property
    def _approximate_logs(self) -> tuple[float, float]:
        """The logs of <f> = sigma (1 - mu)^L and of <f> - 1."""
        log_fitness = self._log_sigma + self._types.log_fidelity
        if log_fitness <= 0:
            raise RegimeError(
                f"peak_fitness={self._sigma:.6g} is not above the error threshold of "
                f"{exp_or_inf(-self._types.log_fidelity):.6g} at mutation_rate="
                f"{self.mutation_rate:g}, so the peak cannot hold the population and the "
                "fitness-barrier theory has no value; see entropy_times and expected_time."
            )
        return log_fitness, log_fitness + math.log(-math.expm1(-log_fitness))

    def _log_ratios(self, log_fitness: float, log_excess: float) -> FloatArray:
        """P_j / P_0 for j >= 1.

        Mutation is symmetric between genotypes, so one genotype's frequency y_j obeys the same
        equation as epsilon, with the peak as the target: <f> y = sigma M_0j + y M.
        """
        ones = np.ones(self._length)
        solve = self._types.solver(-log_fitness * ones, (log_excess - log_fitness) * ones)
        each = solve(self._types.log_to_portal + self._log_sigma - log_fitness)
        return each + log_binomials(self._length)[1:]

    def _log_excess(self) -> float:
        """The log of <f> - 1, where <f> is the principal eigenvalue.

        Mutation has the eigenvalues l = (1 - 2 mu)^k, with binomial weights c at the peak, and
        selection changes one column. So <f> / (sigma - 1) = (1 - mu)^L + sum c l^2 / (<f> - l),
        in which every term is positive. Bisection finds the root, in less time than it takes to
        import `scipy.optimize`.
        """
        if self._sigma == 1:
            return -math.inf
        mu, k = self.mutation_rate, np.arange(1, self._length + 1)
        with np.errstate(divide="ignore"):
            log_size = np.concatenate([[0], k * np.log1p(-2 * min(mu, 1 - mu))])
            negative = (mu > 0.5) & (np.arange(self._length + 1) % 2 == 1)
            log_gap = np.log(np.where(negative, 1 + np.exp(log_size), -np.expm1(log_size)))
        log_weights = log_binomials(self._length) - self._length * math.log(2)
        log_height = math.log(self._sigma - 1)

        def imbalance(log_excess: float) -> float:
            returns = log_weights + 2 * log_size - np.logaddexp(log_excess, log_gap)
            right = np.logaddexp.reduce(returns, initial=self._types.log_fidelity)
            return float(right + log_height - np.logaddexp(0, log_excess))

        low, high = float(log_height + log_weights[0] - self._log_sigma - 1), log_height + 1
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            low, high = (middle, high) if imbalance(middle) > 0 else (low, middle)
        return low
