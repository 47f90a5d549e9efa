"""The classical tests of a graduation, with the conventions that reproduce CMI Report 23."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from mortspec.model.arrays import Floats, floats

_EDGES = (-3, -2, -1, 0, 1, 2, 3)


@dataclass(frozen=True)
class ChiSquare:
    statistic: float
    df: float
    p: float | None


@dataclass(frozen=True)
class Signs:
    positive: int
    negative: int
    p: float


@dataclass(frozen=True)
class Runs:
    runs: int
    sign_changes: int
    p: float


@dataclass(frozen=True)
class Statistic:
    statistic: float
    p: float


@dataclass(frozen=True)
class SerialCorrelation:
    r: tuple[float, ...]
    t: tuple[float, ...]


@dataclass(frozen=True)
class Deviations:
    """Counts of z between `edges`, and by size: under 1, 1 to 2, 2 to 3, and 3 or more."""

    edges: tuple[int, ...]
    observed: tuple[int, ...]
    expected: tuple[float, ...]
    by_size: tuple[int, ...]


@dataclass(frozen=True)
class Smoothness:
    """Third differences of q: their absolute sum, and the largest as a share of its q."""

    absolute_sum: float
    largest_relative: float


def chi_square(z: Floats, parameters: float) -> ChiSquare:
    statistic, df = float(z @ z), len(z) - parameters
    return ChiSquare(
        statistic, int(df) if df == int(df) else df, float(special.chdtrc(df, statistic)) if df > 0 else None
    )


def signs(z: Floats) -> Signs:
    positive, negative = int((z > 0).sum()), int((z < 0).sum())
    n = positive + negative
    return Signs(positive, negative, _tail(np.exp(_log_choose(n, floats(range(n + 1))) - n * math.log(2)), positive))


def runs(z: Floats) -> Runs:
    """The exact distribution of the number of runs, given the numbers of each sign."""
    sign = np.sign(z[z != 0])
    count, up, down = int((np.diff(sign) != 0).sum()) + 1, int((sign > 0).sum()), int((sign < 0).sum())
    if not up or not down:
        return Runs(count, 0, 0.5)
    k = np.arange(up + down + 1)
    arrangements = float(_log_choose(up + down, floats(up)))

    def ways(of_up: Floats, of_down: Floats) -> Floats:
        return floats(np.exp(_log_choose(up - 1, of_up - 1) + _log_choose(down - 1, of_down - 1) - arrangements))

    fewer, more = floats(k // 2), floats((k + 1) // 2)
    return Runs(count, count - 1, _tail(ways(fewer, more) + ways(more, fewer), count))


def kolmogorov_smirnov(actual: Floats, expected: Floats) -> Statistic | None:
    a, e = float(actual.sum()), float(expected.sum())
    if not a:
        return None
    distance = float(np.abs(np.cumsum(actual) / a - np.cumsum(expected) / e).max())
    return Statistic(distance, float(special.kolmogorov(distance * math.sqrt(a * e / (a + e)))))


def serial_correlation(z: Floats) -> SerialCorrelation:
    centred = z - z.mean()
    total = float(centred @ centred)
    r = tuple(float(centred[lag:] @ centred[:-lag]) / total for lag in (1, 2, 3) if lag < len(z) and total > 0)
    return SerialCorrelation(r, tuple(value * math.sqrt(len(z)) for value in r))


def cumulative_deviations(deviations: Floats, variances: Floats) -> Statistic:
    z = float(deviations.sum()) / math.sqrt(variances.sum())
    return Statistic(z, float(2 * special.ndtr(-abs(z))))


def standardised_deviations(z: Floats) -> Deviations:
    shares = np.diff(special.ndtr([-np.inf, *_EDGES, np.inf]))
    observed = np.bincount(np.searchsorted(_EDGES, z, side="right"), minlength=len(shares))
    by_size = np.bincount(np.minimum(np.abs(z), 3).astype(int), minlength=4)
    return Deviations(_EDGES, tuple(observed.tolist()), tuple((shares * len(z)).tolist()), tuple(by_size.tolist()))


def smoothness(q: Floats) -> Smoothness | None:
    """`q` has a row of rates by age for each duration or year."""
    third = np.abs(np.diff(q, 3)) if q.shape[1] > 3 else q[:, :0]
    known = np.isfinite(third) & (q[:, 1:-2] > 0)
    if not known.any():
        return None
    return Smoothness(float(third[known].sum()), float((third[known] / q[:, 1:-2][known]).max()))


def _tail(probabilities: Floats, k: int) -> float:
    """P(X <= k) if that is under a half, 1 - P(X >= k) if that is over a half, and otherwise a half."""
    at_most, fewer = float(probabilities[: k + 1].sum()), float(probabilities[:k].sum())
    return at_most if at_most < 0.5 else min(fewer, 1.0) if fewer > 0.5 else 0.5


def _log_choose(n: int, k: Floats) -> Floats:
    inside = np.clip(k, 0, n)
    value = special.gammaln(n + 1) - special.gammaln(inside + 1) - special.gammaln(n - inside + 1)
    return np.where(k == inside, value, -np.inf)
