"""What pack.yaml may contain.

The docstrings of these models and their fields are written for users, who read them in the JSON Schema.
"""

from longevity.inputs.settings.schema.accounts import AccountsSpec, SensitivitySpec
from longevity.inputs.settings.schema.base import FileSpec, Spec
from longevity.inputs.settings.schema.benefits import (
    BenefitsSpec,
    CommutationSpec,
    GroupTermsSpec,
    HistorySpec,
    LumpSumSpec,
    SpouseSpec,
    TermsSpec,
    TrancheSpec,
)
from longevity.inputs.settings.schema.experience import ExperienceSpec
from longevity.inputs.settings.schema.financial import FinancialSpec, GrowthSpec, IndexSpec, ScaleByServiceSpec
from longevity.inputs.settings.schema.members import MONEY_UNITS, PERIODS, CensusSpec
from longevity.inputs.settings.schema.mortality import (
    SINGLE,
    BasisSpec,
    BySex,
    ExpectancyTargetSpec,
    GroupSpec,
    Improvements,
    ImprovementSpec,
    LifeExpectancySpec,
    MortalitySpec,
)
from longevity.inputs.settings.schema.pack import SECTIONS, PackSpec, ReportSpec, SchemeSpec
from longevity.inputs.settings.schema.rates import UNITS, CurveSpec, PopulationSpec, RatesSpec, TableSpec
from longevity.inputs.settings.schema.risk import (
    CorridorSpec,
    HedgeSpec,
    Le01Spec,
    ProposalSpec,
    RiskSpec,
)

__all__ = [
    "MONEY_UNITS",
    "PERIODS",
    "SECTIONS",
    "SINGLE",
    "UNITS",
    "AccountsSpec",
    "BasisSpec",
    "BenefitsSpec",
    "BySex",
    "CensusSpec",
    "CommutationSpec",
    "CorridorSpec",
    "CurveSpec",
    "ExpectancyTargetSpec",
    "ExperienceSpec",
    "FileSpec",
    "FinancialSpec",
    "GroupSpec",
    "GroupTermsSpec",
    "GrowthSpec",
    "HedgeSpec",
    "HistorySpec",
    "ImprovementSpec",
    "Improvements",
    "IndexSpec",
    "Le01Spec",
    "LifeExpectancySpec",
    "LumpSumSpec",
    "MortalitySpec",
    "PackSpec",
    "PopulationSpec",
    "ProposalSpec",
    "RatesSpec",
    "ReportSpec",
    "RiskSpec",
    "ScaleByServiceSpec",
    "SchemeSpec",
    "SensitivitySpec",
    "Spec",
    "SpouseSpec",
    "TableSpec",
    "TermsSpec",
    "TrancheSpec",
]
