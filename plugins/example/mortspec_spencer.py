"""Spencer's 21-term summation formula."""

from dataclasses import replace
from functools import reduce

import numpy as np

from mortspec.plugin import Context, Curve, Fit, Formula, MortspecError, hookimpl

WEIGHTS = reduce(np.convolve, [np.ones(5), np.ones(5), np.ones(7), np.array([-1, 0, 1, 2, 1, 0, -1])]) / 350


class Spencer(Formula):
    """A moving average of 21 crude rates that leaves any cubic unchanged.

        graduated = [5]^2 [7] (-1, 0, 1, 2, 1, 0, -1) crude / 350

    [n] is the sum of n neighbouring terms. The ten ages at each end get no rate.
    """

    name = "spencer"

    def graduate(self, context: Context) -> Curve:
        experience = context.experience
        ages = experience.starts
        if len(ages) < 22 or (np.diff(ages) != 1).any() or np.isnan(experience.crude).any():
            raise MortspecError(
                "Spencer's formula needs a crude rate at each of 22 or more single ages in a row",
                "change the ages, or use whittaker-henderson",
                key="ages",
            )
        rates = np.convolve(experience.crude, WEIGHTS, mode="valid")
        curve = Curve.through(ages[10:-10], rates, experience.quantity)
        # A linear smoother's effective number of parameters is the weight that each rate has on itself.
        return replace(curve, fit=Fit("Spencer's 21-term formula", edf=float(WEIGHTS[10]) * len(rates)))


@hookimpl
def mortspec_methods() -> list[type]:
    return [Spencer]
