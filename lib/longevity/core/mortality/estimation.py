"""Maximum likelihood estimates: a statsmodels GLM for the linear models, Newton steps for Lee-Carter."""

import warnings
from dataclasses import dataclass

import numpy as np

from longevity.core.mortality.models import Model
from longevity.core.mortality.population import DeathsAndExposures
from longevity.errors import InputError
from longevity.findings import Kind
from longevity.threads import one_blas_thread

ITERATIONS = 60


@dataclass(frozen=True, eq=False)
class ModelParameters:
    """The estimated parameters of a model: link(rate(x, t)) = α(x) + Σ β_i(x) κ_i(t) + γ(t − x).

    NaN marks a year or cohort that had no weight in the fit.
    """

    static: np.ndarray  # α, (age,)
    loadings: np.ndarray  # β, (age, index)
    indices: np.ndarray  # κ, (year, index)
    cohort: np.ndarray  # γ, from the oldest cohort; zeros in a model without it
    count: int  # free parameters, after the constraints


def estimate(model: Model, data: DeathsAndExposures, used: np.ndarray) -> ModelParameters:
    """The maximum likelihood estimates of a model's parameters, from the cells marked in `used`, as (age, year).

    A model whose β are given by formula is a generalised linear model. Lee-Carter's β are estimated too, by Newton
    steps. A fit that does not converge raises an `InputError`.
    """
    terms = _lee_carter(data, used) if model.age_terms is None else _linear(model, data, used)
    if terms is None:
        raise InputError.sentence(
            Kind.MODEL,
            data.population,
            f"The {model.title} fit to {data.population} ({data.sex}) did not converge. Usually an age, year or "
            "cohort has too few deaths: narrow the ages or years, clip cohorts, or choose a simpler model.",
        )
    return terms


def free_of_polynomials(size: int, degree: int) -> np.ndarray:
    """Orthonormal columns that span the series of this size whose best-fitting polynomial of this degree is nil.

    A term written as a mixture of these columns obeys its constraints. With degree 0 it sums to zero, and with degree 1
    it has no slope either. A degree of −1 means no constraint.

    >>> np.allclose(free_of_polynomials(5, degree=0).sum(axis=0), 0)
    True
    """
    if degree < 0:
        return np.eye(size)
    return np.linalg.qr(np.vander(np.linspace(-1, 1, size), degree + 1), mode="complete")[0][:, degree + 1 :]


def _linear(model: Model, data: DeathsAndExposures, used: np.ndarray) -> ModelParameters | None:
    """Fits a model whose β are known, as a GLM with a row for each cell. Returns None if it does not converge."""
    assert model.age_terms is not None
    age, year = np.nonzero(used)
    loadings = np.column_stack(model.age_terms(data.ages - data.ages.mean()))
    years, year_row = np.unique(year, return_inverse=True)
    cohorts, cohort_row = np.unique(year - age + len(data.ages) - 1, return_inverse=True)

    # Writing each term in a basis that obeys its constraints gives a design of full rank.
    age_basis = np.eye(len(data.ages))[:, : len(data.ages) if model.static else 0]
    year_basis = free_of_polynomials(len(years), 0 if model.static else -1)
    cohort_basis = free_of_polynomials(
        len(cohorts), len(cohorts) if model.cohort_degree is None else model.cohort_degree
    )
    blocks = [
        age_basis[age],
        cohort_basis[cohort_row],
        *(beta[age, None] * year_basis[year_row] for beta in loadings.T),
    ]
    design = np.hstack(blocks)

    exposure = data.initial_exposure if model.link == "logit" else data.exposure
    solution = _glm(model.link, design, data.deaths[used], exposure[used])
    if solution is None:
        return None
    static, gamma, *kappas = np.split(solution, np.cumsum([block.shape[1] for block in blocks])[:-1])
    indices = np.full((len(data.years), len(kappas)), np.nan)
    indices[years] = year_basis @ np.column_stack(kappas)
    cohort = np.full(len(data.ages) + len(data.years) - 1, 0.0 if model.cohort_degree is None else np.nan)
    cohort[cohorts] = cohort_basis @ gamma
    return ModelParameters(age_basis @ static, loadings, indices, cohort, design.shape[1])


def _glm(link: str, design: np.ndarray, deaths: np.ndarray, exposure: np.ndarray) -> np.ndarray | None:
    from statsmodels.genmod import families
    from statsmodels.genmod.generalized_linear_model import GLM

    crude = (deaths + 0.5) / (exposure + 1)
    weighted = design.T * (deaths + 0.5)
    # One thread keeps the last digits, and so results.json, the same on any number of cores.
    with one_blas_thread(), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # statsmodels warns of perfect fits; convergence is judged below
        if np.linalg.matrix_rank(design.T @ design, hermitian=True) < design.shape[1]:
            return None
        if link == "logit":
            glm = GLM(deaths / exposure, design, families.Binomial(), var_weights=exposure, hasconst=True)
        else:
            glm = GLM(deaths, design, families.Poisson(), exposure=exposure, hasconst=True)
        try:
            start = np.linalg.solve(weighted @ design, weighted @ glm.family.link(crude))
            result = glm.fit(start, method="newton", max_start_irls=0, maxiter=ITERATIONS, tol=1e-10, disp=False)
        except (np.linalg.LinAlgError, ValueError):
            return None
    # A term with no deaths behind it runs off to minus infinity, where the steps can stall and look settled.
    settled = result.mle_retvals["converged"] and np.all(np.abs(design @ result.params) < 25)
    return result.params if settled else None


def _lee_carter(data: DeathsAndExposures, used: np.ndarray) -> ModelParameters | None:
    """Newton steps on α, κ and β in turn (Brouhns, Denuit and Vermunt, 2002), with Σκ = 0 and Σβ = 1."""
    years = used.any(axis=0)
    deaths, exposure = (np.where(used, cells, 0)[:, years] for cells in (data.deaths, data.exposure))
    with np.errstate(all="ignore"):
        alpha = np.log(deaths.sum(axis=1) / exposure.sum(axis=1))
        beta, kappa = np.full(len(alpha), 1 / len(alpha)), np.zeros(years.sum())

        def expected() -> np.ndarray:
            return exposure * np.exp(alpha[:, None] + np.outer(beta, kappa))

        for _ in range(100 * ITERATIONS):
            before = alpha[:, None] + np.outer(beta, kappa)
            kappa = kappa + beta @ (deaths - expected()) / (beta**2 @ expected())
            alpha, kappa = alpha + beta * kappa.mean(), kappa - kappa.mean()
            beta = beta + (deaths - expected()) @ kappa / (expected() @ kappa**2)
            beta, kappa = beta / beta.sum(), kappa * beta.sum()
            alpha = alpha + np.log(deaths.sum(axis=1) / expected().sum(axis=1))
            change = np.abs(alpha[:, None] + np.outer(beta, kappa) - before).max()
            if not change > 1e-12:
                break
    if not change <= 1e-12:
        return None
    indices = np.full((len(data.years), 1), np.nan)
    indices[years, 0] = kappa
    cohort = np.zeros(len(data.ages) + len(data.years) - 1)
    return ModelParameters(alpha, beta[:, None], indices, cohort, 2 * len(alpha) + len(kappa) - 2)
