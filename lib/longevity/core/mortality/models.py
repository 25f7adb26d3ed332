"""The age-period-cohort family:  link(rate(x, t)) = α(x) + Σ β_i(x) κ_i(t) + γ(t − x)."""

import pickle
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from longevity.errors import InputError, suggestion
from longevity.findings import Kind


@dataclass(frozen=True, repr=False)
class Model:
    """The form of a stochastic mortality model, before it is fitted to data.

        link(rate(x, t)) = α(x) + Σ β_i(x) κ_i(t) + γ(t − x)

    α is a fixed pattern by age x, each period index κ_i follows the calendar year t, β_i says how much that index
    matters at each age, and γ is the effect of the year of birth. The Cairns-Blake-Dowd model (CBD), which is the
    default, has neither α nor γ:

        logit q(x, t) = κ1(t) + (x − mean age) κ2(t)

    The sources are Cairns, Blake and Dowd (2006) for CBD, Lee and Carter (1992), Cairns and others (2009) for M6, M7
    and the age-period-cohort model, and Plat (2009). docs/risk.md lists the built-in models, and docs/validation.md
    compares their fits with StMoMo's.

    name, title: the short name used in settings, and the name printed in reports.
    link: "logit" takes deaths as binomial on initial exposure, and its rates are q. "log" takes them as Poisson on
        central exposure, and its rates are the central death rates m.
    age_terms: a function that gives the β_i from the ages less their mean. With None, a single β(x) is estimated from
        the data, as in Lee-Carter.
    static: whether there is an α(x). If so, each κ_i sums to zero.
    cohort_degree: None for no γ. Otherwise γ is kept free of polynomials up to this degree, which the other terms can
        already express. These constraints pick one set of parameters and leave the rates unchanged.

    >>> cbd = model_named("cbd")
    >>> cbd
    <Model cbd, Cairns-Blake-Dowd: logit q = β1(x) κ1(t) + β2(x) κ2(t)>
    >>> [beta.tolist() for beta in cbd.age_terms(np.array([64, 65, 66]) - 65)]
    [[1, 1, 1], [-1, 0, 1]]
    """

    name: str
    title: str
    link: Literal["logit", "log"]
    age_terms: Callable[[np.ndarray], list[np.ndarray]] | None
    static: bool = False
    cohort_degree: int | None = None

    def rate(self, predictor: np.ndarray) -> np.ndarray:
        """The death rates for these values η of the right-hand side: q = 1 / (1 + exp(−η)), or m = exp(η)."""
        if self.link == "log":
            return np.exp(predictor)
        rate = np.negative(predictor)  # then in place, because simulation spends much of its time here
        np.exp(rate, out=rate)
        rate += 1
        return np.divide(1, rate, out=rate)

    def predictor(self, rate: np.ndarray) -> np.ndarray:
        """The link function of these death rates: log(q / (1 − q)), or log m. It is the inverse of `rate`."""
        return np.log(rate if self.link == "log" else rate / (1 - rate))

    def probability(self, rate: np.ndarray) -> np.ndarray:
        """The chance q of dying within a year, from the model's own rates. For a log model, q = 1 − exp(−m)."""
        return rate if self.link == "logit" else -np.expm1(-rate)

    def __reduce__(self) -> tuple[Any, ...]:
        if MODELS.get(self.name) is self:
            return model_named, (self.name,)
        import cloudpickle  # `age_terms` is usually a lambda, which pickle refuses

        return _unpickled, (cloudpickle.dumps(vars(self)),)

    def __repr__(self) -> str:
        terms = ["α(x)"] if self.static else []
        count = len(self.age_terms(np.arange(-1.0, 2))) if self.age_terms else 1
        terms += [f"β{i}(x) κ{i}(t)" for i in range(1, count + 1)]
        if self.cohort_degree is not None:
            terms.append("γ(t − x)")
        return (
            f"<Model {self.name}, {self.title}: {'logit q' if self.link == 'logit' else 'log m'} = {' + '.join(terms)}>"
        )


def _unpickled(content: bytes) -> Model:
    return Model(**pickle.loads(content))


def _quadratic(x: np.ndarray) -> list[np.ndarray]:
    return [x**0, x, x**2 - np.mean(x**2)]


MODELS = {
    model.name: model
    for model in (
        Model("cbd", "Cairns-Blake-Dowd", "logit", lambda x: [x**0, x]),
        Model("m6", "M6", "logit", lambda x: [x**0, x], cohort_degree=1),
        Model("m7", "M7", "logit", _quadratic, cohort_degree=2),
        Model("m7s", "M7 with a static age term", "logit", _quadratic, static=True, cohort_degree=3),
        Model("lc", "Lee-Carter", "log", None, static=True),
        Model("apc", "Age-period-cohort", "log", lambda x: [x**0], static=True, cohort_degree=1),
        Model("plat", "Plat", "log", lambda x: [x**0, -x, np.maximum(-x, 0)], static=True, cohort_degree=2),
    )
}


def model_named(name: str | Model) -> Model:
    """The built-in model with this name, such as "cbd". A `Model` is returned as it is."""
    if isinstance(name, Model):
        return name
    if name.casefold() not in MODELS:
        raise InputError.sentence(
            Kind.INVALID, "model", f"There is no model '{name}'. {suggestion(name, list(MODELS))}"
        )
    return MODELS[name.casefold()]
