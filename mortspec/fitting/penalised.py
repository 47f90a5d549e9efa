"""Maximises a penalised likelihood at given smoothing. The coefficients describe the log of the force."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from mortspec.fitting.banded import Cholesky
from mortspec.fitting.likelihood import Likelihood
from mortspec.fitting.penalty import Penalty
from mortspec.model.arrays import Floats, Ints, floats
from mortspec.model.experience import Experience
from mortspec.model.rates import q_from_m

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class Problem:
    """`basis` maps coefficients to the log force in each single year of the experience, after `offset`.

    Where each cell is one year with a coefficient of its own, `basis` is just those coefficients' indices.
    """

    def __init__(self, experience: Experience, penalty: Penalty, basis: Ints | csr_array, offset: Floats) -> None:
        self.experience, self.penalty, self.basis, self.offset = experience, penalty, basis, offset
        self.likelihood = Likelihood(experience)

    def rates(self, coefficients: Floats) -> tuple[Floats, Floats]:
        """Each cell's rate, and the slope of each single year's rate in its log force."""
        log_force = coefficients[self.basis] if isinstance(self.basis, np.ndarray) else self.basis @ coefficients
        force = np.exp(log_force + self.offset)
        if self.experience.kind == "central":
            return self.experience.averaged(force), force
        q = np.minimum(q_from_m(force), 1 - 1e-12)
        return self.experience.averaged(q), force * (1 - q)

    def scoring(self, coefficients: Floats) -> tuple[Floats, Floats]:
        """The score, and the lower band of the expected information."""
        rates, slope = self.rates(coefficients)
        data, variance = self.likelihood, self.likelihood.unit_variance(rates)
        residual, weight = (data.deaths - data.exposure * rates) / variance, data.exposure / variance
        if isinstance(self.basis, np.ndarray):
            score, band = np.zeros(self.penalty.size), np.zeros((1, self.penalty.size))
            score[self.basis], band[0, self.basis] = residual * slope, weight * slope**2
            return score, band
        from scipy.sparse import csr_array

        cell = self.experience.years[1]
        jacobian = csr_array((slope / np.bincount(cell)[cell], (cell, np.arange(len(cell))))) @ self.basis
        information = (jacobian.T @ jacobian.multiply(weight[:, None])).tocoo()
        lower = information.row >= information.col
        offsets = (information.row - information.col)[lower]
        band = np.zeros((offsets.max() + 1, self.penalty.size))
        band[offsets, information.col[lower]] = information.data[lower]
        return floats(jacobian.T @ residual), band

    def start(self) -> Floats:
        """One level for all, or each cell's own crude rate where it has a coefficient of its own."""
        data = self.likelihood
        standard = data.exposure * self.experience.averaged(np.exp(self.offset))
        coefficients = np.full(self.penalty.size, np.log(data.deaths.sum() / standard.sum()))
        if isinstance(self.basis, np.ndarray):
            coefficients[self.basis] = np.log((data.deaths + 0.25) / (standard + 0.25 * np.exp(-coefficients[0])))
        return coefficients

    def objective(self, coefficients: Floats, smoothing: Floats) -> float:
        return self.likelihood.deviance(self.rates(coefficients)[0]) + float(
            smoothing @ self.penalty.roughness(coefficients)
        )

    def factorise(self, information: Floats, smoothing: Floats) -> Cholesky:
        band = self.penalty.band(smoothing, len(information) - 1)
        band[: len(information)] += information
        return Cholesky(band)

    def solve(self, smoothing: Floats, start: Floats | None = None, tolerance: float = 1e-7) -> Solution:
        """Fisher scoring with step halving, until a step moves no log rate by `tolerance`.

        The solution keeps the factor of the last step, so its weights are that far behind.
        """
        coefficients = self.start() if start is None else start
        # Crude rates are a good place to take the weights, but far too rough to be a standard for the next step.
        objective = (
            np.inf if start is None and isinstance(self.basis, np.ndarray) else self.objective(coefficients, smoothing)
        )
        for _ in range(200):
            score, information = self.scoring(coefficients)
            factor = self.factorise(information, smoothing)
            gradient = score - smoothing @ self.penalty.pulls(coefficients)
            step = factor.solve(gradient)
            size = float(np.abs(step).max())
            if size < tolerance or (size < 1e-2 and abs(gradient @ step) < 1e-11):
                return Solution(self, smoothing, coefficients + step, information, factor)
            for _ in range(30):
                if (trial := self.objective(coefficients + step, smoothing)) <= objective + 1e-9 * (
                    1 + abs(objective)
                ) and trial < np.inf:
                    break
                step /= 2
            else:
                break
            coefficients, objective = coefficients + step, trial
        raise np.linalg.LinAlgError("the penalised fit did not converge")


@dataclass(frozen=True, eq=False)
class Solution:
    problem: Problem
    smoothing: Floats
    coefficients: Floats
    information: Floats
    factor: Cholesky

    @cached_property
    def deviance(self) -> float:
        return self.problem.likelihood.deviance(self.problem.rates(self.coefficients)[0])

    @property
    def reml(self) -> float:
        """Minus twice the Laplace approximation to the log marginal likelihood, less a constant."""
        penalty = self.problem.penalty
        spectrum = self.smoothing @ penalty.eigenvalues
        roughness = float(self.smoothing @ penalty.roughness(self.coefficients))
        return self.deviance + roughness + self.factor.log_determinant - float(np.log(spectrum[spectrum > 0]).sum())

    @cached_property
    def blocks(self) -> Floats:
        return self.factor.inverse_blocks()

    @property
    def variances(self) -> Floats:
        """The posterior variance of each coefficient."""
        return floats(np.diagonal(self.blocks, axis1=1, axis2=2).ravel()[: len(self.coefficients)])

    @cached_property
    def edf(self) -> float:
        """The trace of the hat matrix."""
        if len(self.information) == 1:
            return float(self.information[0] @ self.variances)
        inverse = self.factor.solve(np.eye(len(self.coefficients)))
        size = len(inverse)
        return sum(
            (2 - (lag == 0)) * float(row[: size - lag] @ np.diagonal(inverse, lag))
            for lag, row in enumerate(self.information)
        )
