"""A census's `married` column, which says who has a spouse."""

import numpy as np

from longevity.core.valuation.benefits import Benefits
from longevity.core.valuation.members import DEPENDANT
from longevity.findings import ADVICE, Kind
from longevity.inputs.census.sheet import CensusSheet

SINGLE, MARRIED = range(2)  # places among the codes


def read_married(part: CensusSheet, status: np.ndarray, benefits: Benefits) -> np.ndarray:
    """(row,): 1 for a married member, 0 for a single one, and NaN where the proportion married is to apply.

    A file may hold this column for another purpose. So until the settings mention it, unknown codes are only a warning.
    """
    spouses_paid = any(
        rules.spouse_fraction or rules.spouse_before or any(tranche.spouse_fraction for tranche in rules.tranches)
        for rules in benefits.every
    )
    if not part.has("married") or not (spouses_paid or part.has("spouse_fraction") or part.has("spouse_pension")):
        return np.broadcast_to(np.nan, len(status))
    confirmed = "married" in part.spec.columns or "married" in part.spec.codes
    if confirmed:
        codes = part.codes("married", "married", required=False)
    else:
        codes = part.meanings("married", "married")
        unknown = (codes < 0) & part.given("married")
        numbered = np.char.isdigit(np.array(part.text("married").to_pylist()))
        if (unknown & numbered).any():  # beside a 2, there is no telling what 1 means
            unknown |= numbered
            codes[numbered] = -1
        part.warn(
            Kind.UNUSED,
            unknown,
            f"the marital status is not a known code, so the proportion married was used. {ADVICE}Under `members`, "
            f"write {part.codes_to_paste('married', 'married', unknown)}, with yes, no or unknown for each",
        )
    married = np.select([codes == MARRIED, codes == SINGLE], [1.0, 0.0], np.nan)
    married[status == DEPENDANT] = np.nan
    details = [part.given(field) for field in ("spouse_age", "spouse_date_of_birth")]
    if part.has("spouse_pension"):
        details.append(part.above_nil("spouse_pension"))
    part.warn(
        Kind.CONFLICT,
        (married == 0) & np.any(details, axis=0),
        f"the member is single, so the spouse's details were not used. {ADVICE}Clear them, or correct married",
    )
    if np.isnan(married).all():
        return married
    reading = (
        f"the married column was read, so {(married == 1).sum():,} of the rows have a spouse for certain and "
        f"{(married == 0).sum():,} have none; the proportion married applies only to the rest"
    )
    part.note(reading)
    if not confirmed:
        remedy = "To confirm it, map `married` under `members.columns`. To leave it out, rename the column."
        part.log.warn(Kind.ASSUMED, part.label, f"{reading}. {ADVICE}{remedy}")
    return married
