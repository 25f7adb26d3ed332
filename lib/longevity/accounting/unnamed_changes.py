"""Warnings about changes that were classed without being named, by an event or by a one-word `rule_changes`."""

from collections.abc import Iterator

from longevity.accounting.change import BenefitChange
from longevity.accounting.obligation import ObligationReconciliation
from longevity.core.valuation.engine import Valuation
from longevity.errors import listing
from longevity.findings import ADVICE, Finding, Kind


def unnamed_changes(movement: ObligationReconciliation) -> Iterator[Finding]:
    """One warning for each such event or setting, with the effect of each key on the obligation."""
    keys = dict[str, list[str]]()
    for change, amount in (*_of_events(movement), *_of_assumptions(movement)):
        if change.taken_in_by:
            keys.setdefault(change.taken_in_by, []).append(f"`{change.key}` ({round(amount):+,})")
    for taker, amounts in keys.items():
        words = (
            f"{taker[0].upper()}{taker[1:]} is taken to cover changes that it does not name. Their effects on the "
            f"obligation are {listing(amounts, most=len(amounts))}. {ADVICE}Check that each belongs there. Then name "
            "it in an event's `changes`, or class it by its key under `accounts.rule_changes`."
        )
        yield Finding.sentence(Kind.ASSUMED, "`accounts`", words)


def _of_events(movement: ObligationReconciliation) -> Iterator[tuple[BenefitChange, float]]:
    """The changes of each event that covers one without naming it, with the effect of each."""
    for each in movement.measured:
        if any(change.taken_in_by for change in each.event.changes):
            yield from zip(each.event.changes, each.by_change, strict=True)


def _of_assumptions(movement: ObligationReconciliation) -> Iterator[tuple[BenefitChange, float]]:
    """The unnamed changes that are classed as assumptions, each valued by undoing it in turn at the year-end."""
    history, pool, value = movement.history, movement.closing.pool, movement.closing.total
    members, benefits = pool.members, pool.benefits
    for change in reversed(history.assumptions):
        if change.taken_in_by:
            members, benefits = change.undo(members, benefits)
            without = Valuation.of(members, benefits, history.last).total
            yield change, value - without
            value = without
