"""Carries a penalised fit past its data, and gives the directions of its uncertainty."""

from functools import cached_property

import numpy as np

from mortspec.fitting.banded import Cholesky
from mortspec.fitting.penalised import Solution
from mortspec.fitting.penalty import Penalty
from mortspec.model.arrays import Floats, floats

EXACT_UP_TO = 400
DRAWS = 200


class Extension:
    """The fitted coefficients stay as they are, and those added are the smoothest that continue them.

    `added` is the number of coefficients to put before and after each axis.
    """

    def __init__(self, fit: Solution, added: tuple[tuple[int, int], tuple[int, int]]) -> None:
        self.fit, inner = fit, fit.problem.penalty
        known = np.pad(np.ones(inner.shape, dtype=bool), added)
        self.penalty, self.new = Penalty((known.shape[0], known.shape[1]), inner.orders), ~known.ravel()

    @property
    def coefficients(self) -> Floats:
        return self._continued(self.fit.coefficients[:, None])[:, 0].reshape(self.penalty.shape)

    def directions(self) -> Floats:
        """Grids whose outer products add up to the posterior covariance.

        A large grid gets seeded random draws instead, scaled to give each fitted coefficient its exact variance.
        """
        old, new = len(self.fit.coefficients), int(self.new.sum())
        exact = old + new <= EXACT_UP_TO
        noise = (
            np.eye(old + new) if exact else np.random.default_rng(0).standard_normal((old + new, DRAWS)) / DRAWS**0.5
        )
        fitted = self.fit.factor.colour(noise[:old])
        if not exact:
            fitted *= np.sqrt(self.fit.variances / (fitted**2).sum(axis=1))[:, None]
        whole = self._continued(fitted)
        if new:
            whole[self.new] += self._factor.colour(noise[old:])
        return floats(whole.T.reshape(-1, *self.penalty.shape))

    def _continued(self, columns: Floats) -> Floats:
        whole = np.zeros((self.penalty.size, columns.shape[1]))
        whole[~self.new] = columns
        if self.new.any():
            pulls = np.column_stack([self.fit.smoothing @ self.penalty.pulls(column) for column in whole.T])
            whole[self.new] = -self._factor.solve(pulls[self.new])
        return whole

    @cached_property
    def _factor(self) -> Cholesky:
        """The factor of the penalty among the added coefficients, whose band is no wider than the whole's."""
        band, position = self.penalty.band(self.fit.smoothing), np.cumsum(self.new) - 1
        offset, column = np.nonzero(band)
        both = self.new[column] & self.new[column + offset]
        offset, column = offset[both], column[both]
        lags = position[column + offset] - position[column]
        among = np.zeros((lags.max() + 1, position[-1] + 1), order="F")
        among[lags, position[column]] = band[offset, column]
        return Cholesky(among)
