"""The limit on a net asset (IAS 19.64), and the liability for minimum funding (IFRIC 14)."""

from dataclasses import dataclass


@dataclass(frozen=True)
class AssetCeiling:
    """What the employer can recover of a surplus: a stated `amount`, or the `refundable` share of it less `tax`.

    With neither, a surplus is untested. `minimum_funding` is M, the present value of the contributions that are owed
    for past service. They count towards the surplus, so the net asset is min(surplus + M, recoverable) - M.

    >>> AssetCeiling(refundable=0.6, minimum_funding=300).effect(surplus=-100)
    80.0
    """

    amount: float | None = None
    refundable: float | None = None
    tax: float = 0.0
    minimum_funding: float = 0.0

    def recoverable(self, surplus: float) -> float | None:
        """The amount that can be recovered once the minimum funding has been paid. None if no limit is given."""
        if self.refundable is None:
            return self.amount
        return max(surplus + self.minimum_funding, 0.0) * self.refundable * (1 - self.tax)

    def effect(self, surplus: float) -> float:
        """The amount that the ceiling adds to the net liability, including any liability for minimum funding."""
        recoverable = self.recoverable(surplus)
        if recoverable is None:
            return 0.0
        return max(surplus + self.minimum_funding - recoverable, 0.0)

    def additional_liability(self, surplus: float) -> float:
        """The part of the effect that is due to the minimum funding."""
        return self.effect(surplus) - AssetCeiling(self.amount, self.refundable, self.tax).effect(surplus)
