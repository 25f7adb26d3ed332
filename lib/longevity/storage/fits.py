"""Writing a fit to a folder, and reading it back."""

import json
from pathlib import Path

import numpy as np

from longevity import limits
from longevity.core.mortality.estimation import ModelParameters
from longevity.core.mortality.fits import Fit
from longevity.core.mortality.models import model_named
from longevity.core.mortality.population import DeathsAndExposures
from longevity.core.mortality.projection import Projection
from longevity.errors import InputError
from longevity.files import File, Log
from longevity.findings import Kind
from longevity.storage.csvfile import write_csv
from longevity.storage.folders import publishing
from longevity.storage.jsonfile import from_later_release, write_json

FORMAT = 1
FIT_MANIFEST = "fit-manifest.json"


def save_fit(fit: Fit, folder: str | Path) -> list[str]:
    """Write fit.json, rates.csv and projection.csv. Returns notes on anything set aside or removed.

    A saved fit of your own `Model` cannot be loaded again.
    """
    data, terms = fit.data, fit.terms
    content = {
        "format": FORMAT,
        "model": fit.model.name,
        "population": data.population,
        "released": data.released,
        "from_hmd": data.from_hmd,
        "database": data.database,
        "sex": data.sex,
        "ages": data.ages[[0, -1]],
        "years": data.years[[0, -1]],
        **{
            name: getattr(fit, name)
            for name in ("exclude_years", "clip_cohorts", "drift_years", "deviance", "parameters", "observations")
        },
        **{name: getattr(fit, name) for name in ("log_likelihood", "bic", "drift", "covariance", "cells", "warnings")},
        "terms": {"static": terms.static, "loadings": terms.loadings, "indices": terms.indices, "cohort": terms.cohort},
        "deaths": data.deaths,
        "exposure": data.exposure,
    }
    with publishing(Path(folder), FIT_MANIFEST) as staging:
        write_json(staging.path / "fit.json", content, indent=1)
        write_csv(staging.path / "rates.csv", fit.to_frame())
        write_csv(staging.path / "projection.csv", Projection(fit).to_frame().drop(columns="sex"))
    return staging.notes


def load_fit(path: str | Path) -> Fit:
    """Read a fit from the folder that `save_fit` or `longevity fit` wrote, or from its fit.json."""
    file = Path(path) / "fit.json" if Path(path).is_dir() else Path(path)
    content = File.read(file, str(file), Log(), limits.SMALL_FILE_BYTES).content
    try:
        saved = json.loads(content)
        if saved["format"] > FORMAT:
            raise from_later_release(str(file))
        ages, years = (np.arange(saved[name][0], saved[name][1] + 1) for name in ("ages", "years"))
        deaths, exposure = (
            np.array(saved[name], float).reshape(len(ages), len(years)) for name in ("deaths", "exposure")
        )
        terms = ModelParameters(
            **{name: np.array(values, float) for name, values in saved["terms"].items()}, count=saved["parameters"]
        )
        source = saved["released"], saved["from_hmd"], saved.get("database", "")
        data = DeathsAndExposures(saved["population"], saved["sex"], ages, years, deaths, exposure, *source)
        window = saved["drift_years"] and tuple(saved["drift_years"])
        return Fit(
            model_named(saved["model"]), data, terms, tuple(saved["exclude_years"]), saved["clip_cohorts"], window
        )
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, IndexError, AttributeError) as error:
        raise InputError.that(
            Kind.UNREADABLE, str(file), f"is not a complete saved fit ({error!r}). Run the fit again."
        ) from None
