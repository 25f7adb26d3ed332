"""The balance sheet, and the movement in the assets and net liability."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

from longevity.accounting import net_liability
from longevity.accounting.ceiling import AssetCeiling
from longevity.accounting.given import HedgeTerms, PreparersFigures, PriorAccounts
from longevity.accounting.net_liability import AssetYear, Lines, total
from longevity.accounting.obligation import ObligationReconciliation
from longevity.accounting.policies import policy_doubts, valued_policies
from longevity.accounting.timeline import Flow, Timeline
from longevity.core.risk.hedges import Hedge
from longevity.core.valuation.engine import Valuation
from longevity.dates import years_between
from longevity.findings import ADVICE, Finding, Kind
from longevity.result_types import CeilingBasis, Policy

LARGE_RETURN = 0.5  # of the assets, apart from interest


@dataclass(frozen=True, eq=False)
class BalanceSheet:
    """The assets, the asset ceiling and the net liability: at the valuation date, over the period, and for next year.

    movement: the reconciliation of the obligation. It is None if there is no `prior`.
    """

    given: PreparersFigures
    today: date
    valuation: Valuation
    hedges: Sequence[tuple[HedgeTerms, Hedge]]
    prior: PriorAccounts | None
    movement: ObligationReconciliation | None

    # At the valuation date

    @cached_property
    def policies(self) -> list[Policy]:
        return valued_policies(self.hedges, self.valuation, self.today, self.prior)

    @property
    def _added(self) -> dict[str, float]:
        """The value of each policy that `accounts.assets` leaves out, by name."""
        return {policy["name"]: policy["value"] for policy in self.policies if not policy["included_in_assets"]}

    @cached_property
    def assets(self) -> float | None:
        """The fair value of the assets, including buy-ins and swaps.

        If the preparer gives none it is None, unless the other figures show that the plan is unfunded, when it is nil.
        """
        given = self.given
        if given.assets is not None:
            return given.assets + sum(self._added.values())
        if self.policies:
            return None
        by_employer = given.benefits_paid_by_employer
        if by_employer and by_employer >= (given.benefits_paid or 0) and not self._opening_assets:
            return 0.0
        if self._opening_assets == 0 and not given.employer_contributions:
            return 0.0
        return None

    @property
    def asset_classes(self) -> dict[str, float]:
        """The preparer's classes of asset, followed by each policy that they leave out."""
        classes = dict(self.given.asset_classes)
        if not classes and self.given.assets != 0:
            return {}
        for name, value in self._added.items():
            classes[name] = classes.get(name, 0) + value
        return classes

    @cached_property
    def ceiling(self) -> AssetCeiling:
        """The limit on the net asset. Minimum funding contributions that are given by date are discounted."""
        given, today = self.given, self.today
        owed = given.minimum_funding or 0.0
        if isinstance(owed, Mapping):
            growth = self.valuation.financial.discount.growth
            owed = sum(amount / float(growth(years_between(today, day))) for day, amount in owed.items() if day > today)
        return AssetCeiling(given.asset_ceiling, given.refundable, given.refund_tax, owed)

    @cached_property
    def lines(self) -> Lines | None:
        """The balance sheet, or None if the assets are not known.

        The line `policies` is a part of the assets, and `additional_liability` is a part of the ceiling's effect.
        """
        if self.assets is None:
            return None
        surplus = self.assets - self.valuation.total
        effect = self.ceiling.effect(surplus)
        lines = {
            "obligation": self.valuation.total,
            "assets": self.assets,
            "ceiling_effect": effect,
            "net_liability": effect - surplus,
        }
        if self.policies:
            lines["policies"] = sum(policy["value"] for policy in self.policies)
        if self.given.minimum_funding is not None:
            lines["additional_liability"] = self.ceiling.additional_liability(surplus)
        return lines

    @property
    def ceiling_basis(self) -> CeilingBasis | None:
        """How the ceiling was set. None if it was not."""
        ceiling = self.ceiling
        recoverable = None if self.assets is None else ceiling.recoverable(self.assets - self.valuation.total)
        if recoverable is None:
            return None
        return {
            "method": "given" if ceiling.refundable is None else "refund",
            "available_as": self.given.ceiling_available_as if ceiling.refundable is None else "refund",
            "recoverable": recoverable,
            "refundable": ceiling.refundable,
            "refund_tax": ceiling.tax,
            "minimum_funding": ceiling.minimum_funding,
        }

    # Over the period

    @property
    def _opening_assets(self) -> float | None:
        if self.prior and self.given.opening_assets is None:
            return self.prior.assets
        return self.given.opening_assets

    @property
    def unfunded(self) -> bool:
        return self.assets == 0 and not self._opening_assets

    def _opening_effect(self, prior: PriorAccounts) -> float | None:
        if self.given.opening_ceiling_effect is None:
            return prior.ceiling_effect
        return self.given.opening_ceiling_effect

    def _flows(self, paid: float | Mapping[date, float], prior: PriorAccounts, timeline: Timeline) -> list[Flow]:
        """Payments with their times. A total that has no dates is spread evenly over the period."""
        if isinstance(paid, Mapping):
            return [(years_between(prior.date, day), amount) for day, amount in paid.items()]
        return timeline.evenly(paid)

    @cached_property
    def year(self) -> AssetYear | None:
        """The figures from which the assets are reconciled, or None if some are missing.

        They need `prior`. A funded plan also needs the assets at both dates, and the employer's contributions.
        """
        given, prior, opening = self.given, self.prior, self._opening_assets
        if not (prior and self.movement and self.lines):
            return None
        if not self.unfunded and (opening is None or given.employer_contributions is None):
            return None
        opening, paid, timeline = opening or 0.0, -self.movement.lines["benefits_paid"], self.movement.timeline
        employer = self._flows(given.employer_contributions or 0.0, prior, timeline)
        members = self._flows(given.member_contributions, prior, timeline)
        by_employer = given.benefits_paid_by_employer or 0.0
        if self.unfunded:  # whatever went out came from the employer
            moved = sum(event.assets for event in self.movement.history.events)
            unmet = paid + given.expenses - moved - total(employer) - total(members)
            if given.benefits_paid_by_employer is None:
                by_employer = min(max(unmet, 0.0), paid)
            if given.employer_contributions is None:
                employer = timeline.evenly(unmet - by_employer)
        effect = self._opening_effect(prior)
        if effect is None:
            effect = self.ceiling.effect(opening - prior.opening.liability)
        return AssetYear(
            opening=opening,
            closing=self.lines["assets"],
            opening_ceiling_effect=effect,
            ceiling=self.ceiling,
            employer_contributions=employer,
            member_contributions=members,
            expenses=given.expenses,
            benefits_paid_by_employer=by_employer,
            funded=not self.unfunded,
        )

    @cached_property
    def movements(self) -> dict[str, Lines] | None:
        """The reconciliations of the assets, ceiling and net liability, and the amounts for profit or loss and OCI."""
        if not (self.movement and self.year):
            return None
        return net_liability.movements(self.movement, self.year)

    # The coming year

    def next_year(self, service_cost: float, rate: float) -> Lines | None:
        """Next year's expected charge to profit or loss, with interest worked out in the same way as this period's."""
        if self.lines is None:
            return None
        given, years = self.given, self.prior.opening.years if self.prior else 1.0
        expenses = given.expenses / years if given.expected_expenses is None else given.expected_expenses
        members = given.expected_member_contributions
        if members is None:
            members = given.total("member_contributions") / years if service_cost else 0.0
        paid = float(self.valuation.cash_flows.iloc[:1].to_numpy().sum())
        on_benefits = float(self.valuation.present_values.iloc[:1].to_numpy().sum())
        on_benefits = on_benefits * float(self.valuation.financial.discount.growth(1)) - paid
        net_interest = (self.lines["net_liability"] + service_cost) * rate - self._employers_share * on_benefits
        if not self.unfunded:
            inflow = (given.expected_contributions or 0.0) + members - expenses
            net_interest -= inflow * ((1 + rate) ** 0.5 - 1)
        lines = {"service_cost": service_cost - members, "net_interest": net_interest, "expenses": expenses}
        return lines | {"total": sum(lines.values())}

    @property
    def _employers_share(self) -> float:
        """The share of the benefits that the employer pays directly, and that does not come out of the assets."""
        if self.assets == 0:
            return 1.0
        paid = -self.movement.lines["benefits_paid"] if self.movement else self.given.benefits_paid
        return (self.given.benefits_paid_by_employer or 0.0) / paid if paid else 0.0

    # Warnings

    def doubts(self) -> Iterator[Finding]:
        """Warnings about the assets and the preparer's figures for them."""
        given = self.given
        terms, benefits = [terms for terms, _ in self.hedges], self.valuation.pool.benefits
        yield from policy_doubts(self.policies, terms, benefits, self.today, self.prior, given.opening_assets)
        if self.lines is None and given.benefits_paid_by_employer:
            yield Finding.sentence(
                Kind.UNUSED,
                "`accounts.benefits_paid_by_employer`",
                f"`accounts.benefits_paid_by_employer` is not used without `accounts.assets`. {ADVICE}Write 0 for "
                "none.",
            )
        if given.assets is None and self.policies:
            yield Finding.sentence(
                Kind.MISSING,
                "`accounts.assets`",
                f"A hedge is not valued as an asset without `accounts.assets`. {ADVICE}Write 0 if there are no others.",
            )
        elif given.assets is None and self.lines:
            yield Finding.sentence(
                Kind.ASSUMED,
                "`accounts.assets`",
                f"No `accounts.assets` are given, and the plan is taken as unfunded. {ADVICE}Write 0 if it is, or "
                "their value.",
            )
        if not (self.prior and self.movement and self.year and self.movements):
            return
        year, assets = self.year, self.movements["assets"]
        if self._opening_effect(self.prior) is None and year.opening_ceiling_effect:
            yield Finding.sentence(
                Kind.ASSUMED,
                "`accounts.opening_ceiling_effect`",
                "Last year's figures have no effect of the asset ceiling, so it is worked out from the opening assets "
                f"and this year's limit, as {year.opening_ceiling_effect:,.0f}. {ADVICE}State it as "
                "`accounts.opening_ceiling_effect`.",
            )
        if year.benefits_paid_by_employer > 0.5 - assets["benefits_paid"]:
            yield Finding.sentence(
                Kind.CONFLICT,
                "`accounts.benefits_paid_by_employer`",
                f"`accounts.benefits_paid_by_employer` exceeds the benefits expected. {ADVICE}Give "
                "`accounts.benefits_paid`.",
            )
        if year.funded:
            for event in self.movement.history.events:
                if event.financial and event.assets_before is None and event.time < self.movement.timeline.years:
                    yield Finding.sentence(
                        Kind.ASSUMED,
                        "`accounts.events`",
                        f"The plan is remeasured on {event.date}, but its assets then are not given, so they are "
                        f"taken to have earned the discount rate. {ADVICE}Give that event's `assets`.",
                    )
            if abs(assets["excess_return"]) > LARGE_RETURN * max(year.opening, year.closing):
                yield Finding.sentence(
                    Kind.IMPLAUSIBLE,
                    "`accounts.assets`",
                    f"The return on the assets, apart from interest, is {assets['excess_return']:,.0f}, which is "
                    f"implausibly large. {ADVICE}Check the assets, the contributions and "
                    "`accounts.benefits_paid_by_employer`.",
                )
            return
        if abs(assets["excess_return"]) > 1:
            yield Finding.sentence(
                Kind.CONFLICT,
                "`accounts.benefits_paid`",
                f"The plan has no assets, but what was paid in and out differs by {abs(assets['excess_return']):,.0f}, "
                f"which is shown as a return on assets. {ADVICE}Make `accounts.benefits_paid` and `expenses` agree "
                "with the contributions and `benefits_paid_by_employer`.",
            )
        plainly_unfunded = self._opening_assets == 0 and given.employer_contributions is None
        if given.benefits_paid_by_employer is None and year.benefits_paid_by_employer > 1 and not plainly_unfunded:
            yield Finding.sentence(
                Kind.ASSUMED,
                "`accounts.benefits_paid_by_employer`",
                "The plan has no assets, so it is taken as unfunded, with benefits of "
                f"{year.benefits_paid_by_employer:,.0f} paid by the employer. {ADVICE}State them as "
                "`accounts.benefits_paid_by_employer`, or give `accounts.opening_assets` if there were any.",
            )
