"""Carries a fit's uncertainty through the adjustments, by the delta method."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from mortspec.model.arrays import Floats, floats
from mortspec.model.life import Life
from mortspec.model.rates import m_from_q, q_from_m

_Z = 1.959963984540054  # the normal distribution's 97.5% point


@dataclass(frozen=True, eq=False)
class Intervals:
    """95% limits on q, and half the width of those on the expectation of life."""

    lower: Floats
    upper: Floats
    e_margin: Floats | None = None


def intervals(q: Floats, variations: Iterable[tuple[float, Floats]], scale: float, *, life: bool) -> Intervals | None:
    """The limits are symmetric in log(-log(1 - q)), so they stay within 0 to 1. `scale` multiplies variances."""
    with np.errstate(all="ignore"):
        force, e = m_from_q(q), _expectations(q) if life else q
        variance, e_variance, count = np.zeros(q.shape), np.zeros(q.shape), 0
        for step, moved in variations:
            variance += np.where(moved == q, 0.0, (m_from_q(moved) / force - 1) / step) ** 2
            e_variance += ((_expectations(moved) - e) / step) ** 2 if life else 0.0
            count += 1
        if not count:
            return None
        factor = np.exp(_Z * np.sqrt(variance * scale))
        lower, upper = (np.where(factor == 1, q, q_from_m(force * f)) for f in (1 / factor, factor))
    return Intervals(lower, upper, _Z * np.sqrt(e_variance * scale) if life else None)


def _expectations(q: Floats) -> Floats:
    return Life(0, q.copy()).e if q.ndim == 1 else floats(np.column_stack([_expectations(column) for column in q.T]))
