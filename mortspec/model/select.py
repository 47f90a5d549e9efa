"""Select rates, by issue age and duration."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mortspec.errors import listing
from mortspec.model.arrays import Floats, floats, freeze
from mortspec.model.curve import Curve, OutOfRangeError
from mortspec.model.fit import Fit
from mortspec.model.spans import Span


@dataclass(frozen=True, eq=False)
class Select:
    """`q` has a row for each issue age and a column for each duration, from 0. A missing rate is nan."""

    issue_ages: tuple[Span, ...]
    q: Floats
    fit: Fit | None = None

    def __post_init__(self) -> None:
        freeze(self)

    @property
    def period(self) -> int:
        return int(self.q.shape[1])

    @cached_property
    def centres(self) -> Floats:
        """The age that stands for each issue age or group of them."""
        return floats([span.centre for span in self.issue_ages])

    @property
    def attained(self) -> Floats:
        """The attained age of each cell."""
        return self.centres[:, None] + np.arange(self.period)

    def curve(self, duration: int, name: str = "the select table") -> Curve:
        """One duration's rates by attained age: level in a group of issue ages, straight between others."""
        firsts = floats([span.first for span in self.issue_ages])
        lasts = floats([span.last for span in self.issue_ages])
        rates, centres = self.q[:, duration], self.centres

        def function(age: Floats) -> Floats:
            issue = age - duration
            row = np.maximum(np.searchsorted(firsts, issue, side="right") - 1, 0)
            grouped = (firsts[row] < lasts[row]) & (issue < lasts[row] + 1)
            q = np.where(grouped | (issue == firsts[row]), rates[row], np.interp(issue, centres, rates))
            if np.isnan(q).any():
                raise OutOfRangeError(
                    f"{name} has no rate at duration {duration} for issue age "
                    f"{listing(f'{x:g}' for x in np.unique(issue[np.isnan(q)]))}",
                    "narrow the ages",
                )
            return q

        first, last = max(firsts[0], 0) + duration, lasts[-1] + duration
        return Curve("q", function, first, last, name=f"duration {duration} of {name}")
