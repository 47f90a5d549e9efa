"""Euler-Maclaurin integrals of l under Gompertz's law, with Steller's derivatives.

If mu = B c^x, the m-th derivative of l is l times the sum over n of C(m, n) mu^n (ln c)^(m - n), where
C(m + 1, n) = n C(m, n) - C(m, n - 1) and C(0, 0) = 1 (E. Steller, J.I.A. correspondence, 1948).
"""

import math
from functools import cache

import numpy as np

from mortspec.model.arrays import Floats, floats

# B(2k) / (2k)!, the Euler-Maclaurin weights of the first, third, fifth and seventh derivatives.
_WEIGHTS = (1 / 12, -1 / 720, 1 / 30240, -1 / 1209600)


@cache
def coefficients(order: int) -> tuple[int, ...]:
    """C(order, n) for n from 0 to order."""
    if order == 0:
        return (1,)
    above = (*coefficients(order - 1), 0)
    return tuple(n * above[n] - (above[n - 1] if n else 0) for n in range(order + 1))


def derivative(order: int, mu: Floats, log_c: float, delta: float = 0.0) -> Floats:
    """The derivative of l discounted at force of interest delta, as a multiple of that function."""
    total = np.zeros_like(mu)
    for m in range(order + 1):
        of_l = sum(c * mu**n * log_c ** (m - n) for n, c in enumerate(coefficients(m)))
        total = total + math.comb(order, m) * (-delta) ** (order - m) * of_l
    return total


def year_lived(mu: Floats, log_c: float, delta: float = 0.0) -> Floats:
    """The value of a continuous annuity for one year, from each age at which the force is `mu`."""
    # The series is asymptotic in mu times the step, so heavy mortality needs short steps.
    steps = int(min(2 * max(1.0, np.max(mu)), 4096)) + 1
    t = np.linspace(0, 1, steps + 1)[:, None]
    value = np.exp(-mu * np.expm1(log_c * t) / log_c - delta * t)
    total = np.trapezoid(value, dx=1 / steps, axis=0)
    for k, weight in enumerate(_WEIGHTS):
        at_end = value[-1] * derivative(2 * k + 1, mu * math.exp(log_c), log_c, delta)
        total = total - weight / steps ** (2 * k + 2) * (at_end - derivative(2 * k + 1, mu, log_c, delta))
    return floats(total)


def gompertz_slope(mu: Floats) -> float | None:
    """ln c, if forces at equal steps of a year follow Gompertz's law exactly."""
    if len(mu) < 3 or not (mu > 0).all() or not mu.max() < 1000:
        return None
    slopes = np.diff(np.log(mu))
    return float(slopes.mean()) if np.ptp(slopes) < 1e-10 and slopes[0] > 1e-6 else None
