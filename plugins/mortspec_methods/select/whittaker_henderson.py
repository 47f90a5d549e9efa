"""Whittaker-Henderson by penalised likelihood, over issue age and duration together."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mortspec.plugin import Context, Fit, Select, SelectMethod, Smoother, Surface
from mortspec_methods.formulas.smoothing import Smoothing
from mortspec_methods.select.issue_ages import issue_ages_of, single_issue_ages


class WhittakerHenderson(Smoothing, SelectMethod):
    """The likelihood form of the formula `whittaker-henderson`, on the grid of issue ages and select durations."""

    name = "whittaker-henderson"
    example = "period = 5\nissue_ages = [30, 80]"

    def graduate(self, context: Context) -> Select:
        issue_ages = single_issue_ages(self, context)
        ages = np.array([span.first for span in issue_ages])
        experience = replace(context.experience, ages=tuple(issue_ages_of(context.experience)))
        surface = Smoother("Whittaker-Henderson", **self.settings).fit(experience, (ages[0], ages[-1]), self.period - 1)
        fit = surface.fit or Fit()

        def select(rates: object) -> Select:
            assert isinstance(rates, Surface)
            return Select(issue_ages, np.column_stack([rates.at(duration).q(ages) for duration in range(self.period)]))

        def variations() -> Iterator[tuple[float, Select]]:
            return ((step, select(rates)) for step, rates in (fit.variations() if fit.variations else ()))

        return replace(select(surface), fit=replace(fit, variations=variations))
