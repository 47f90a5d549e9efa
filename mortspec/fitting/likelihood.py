"""The likelihood of deaths: Poisson on central exposure and binomial on initial."""

import numpy as np
from scipy.special import xlogy

from mortspec.errors import MortspecError
from mortspec.model.arrays import Floats, Mask, floats
from mortspec.model.experience import Experience


class Likelihood:
    """Deaths and exposure are both divided by the variance ratio (CMI Report 23, 2.3.1).

    Part years can leave more deaths than initial exposure, which no binomial allows. Such a cell is taken as
    Poisson with the same mean.
    """

    def __init__(self, experience: Experience) -> None:
        self.deaths = experience.deaths / experience.variance_ratio
        self.exposure = experience.exposure / experience.variance_ratio
        self.exposed: Mask = self.exposure > 0
        self._binomial: Mask = (self.deaths <= self.exposure) & (experience.kind == "initial")
        self._survivors = np.where(self._binomial, self.exposure - self.deaths, 0.0)
        self._crude = self.deaths / np.where(self.exposed, self.exposure, 1.0)
        self._initial = experience.kind == "initial"

    def allows(self, rates: Floats) -> bool:
        rates = rates[self.exposed]
        return bool(((rates > 0) & (rates < (1 if self._initial else np.inf))).all())

    def log(self, rates: Floats) -> float:
        """The log likelihood, less the terms that do not depend on the rates."""
        with np.errstate(all="ignore"):
            rest = np.where(self._binomial, xlogy(self._survivors, 1 - rates), -self.exposure * rates)
            return float((xlogy(self.deaths, rates) + rest)[self.exposed].sum())

    def deviance(self, rates: Floats) -> float:
        """Twice the shortfall from a perfect fit. It keeps the digits that the log likelihood loses."""
        if not self.allows(rates):
            return np.inf
        with np.errstate(all="ignore"):
            rest = self.exposure * rates - self.deaths
            if self._initial:
                rest = np.where(self._binomial, xlogy(self._survivors, (1 - self._crude) / (1 - rates)), rest)
            return 2 * float((xlogy(self.deaths, self._crude / rates) + rest)[self.exposed].sum())

    def unit_variance(self, rates: Floats) -> Floats:
        """The variance of the deaths for each unit of exposure."""
        return floats(np.where(self._binomial, rates * (1 - rates), rates)) if self._initial else rates

    def pearson(self, rates: Floats) -> float:
        with np.errstate(all="ignore"):
            terms = (self.deaths - self.exposure * rates) ** 2 / (self.exposure * self.unit_variance(rates))
        return float(terms[self.exposed].sum())

    def require(self, parameters: int) -> None:
        """Refuse data that cannot support a fit of so many parameters."""
        cells = int(self.exposed.sum())
        if not self.deaths.any():
            raise MortspecError(
                "there are no deaths at the ages fitted",
                "check `where` and `ages`; with no deaths, start from a standard table",
            )
        if parameters > cells:
            raise MortspecError(
                f"there are more parameters to fit ({parameters}) than cells with exposure ({cells})",
                "fit more ages, give some parameters, or use a simpler formula",
            )
