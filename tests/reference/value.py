"""A member's liability and service cost. `extra` is added to every future rate of improvement."""

import math
from dataclasses import replace

from reference.lump_sums import lump_sums
from reference.pensions import Couple, annuity, routes, window


def value(plan, member, extra=0):
    couple = lives(plan, member, extra)
    total = sum(member[name] * unit(plan, member, name, couple) for name in plan.tranches if member.get(name))
    if member["status"] == "active":
        total += lump_sums(plan, member, couple.alive)
    return total * member.get("count", 1)


def service_cost(plan, member):
    if member["status"] != "active":
        return 0
    couple = lives(plan, member, 0)
    total = lump_sums(plan, member, couple.alive, ahead=1) - lump_sums(plan, member, couple.alive)
    for name, tranche in plan.tranches.items():
        salary = member["salary"]
        if tranche.career_average and plan.next_pay_rise is not None:
            salary *= 1 + plan.salary_growth * (1 - plan.next_pay_rise)
        earned = tranche.accrual * salary + tranche.accrual_amount
        if earned and (not tranche.groups or member.get("group") in tranche.groups):
            total += earned * unit(plan, member, name, couple, earning=True)
    return total * member.get("count", 1)


def unit(plan, member, name, couple, earning=False):
    """The value of 1 a year in a tranche's column."""
    tranche, (first, last), total = plan.tranches[name], window(plan, member, name), 0
    for route in routes(plan, member, tranche):
        worth = annuity(plan, member, tranche, route, couple, first, last) * (1 + plan.loading + tranche.loading)
        if tranche.part_of and (member["status"] in ("deferred", "active") or (first or 0) > 0):
            whole = plan.tranches[tranche.part_of]
            rises = {key: getattr(whole, key) for key in ("increase", "first_increase", "declared", "spouse")}
            taken = annuity(plan, member, replace(tranche, **rises), route, couple, first, last)
            worth -= taken * (1 + plan.loading + whole.loading)
        total += worth * (route.service if earning else 1)
    return total


def lives(plan, member, extra):
    sex, other = member["sex"], "female" if member["sex"] == "male" else "male"
    kinds = [member.get("group"), "dependants" if member["status"] == "dependant" else None, ""]
    life = next(plan.lives[sex, kind] for kind in kinds if (sex, kind) in plan.lives)
    alive = life.survival(member["age"], plan.year, extra)
    waiting = member["status"] in ("deferred", "active")

    after = before = member.get("spouse_fraction", plan.spouse_fraction)
    if waiting and plan.spouse_before is not None and member.get("spouse_fraction") != 0:
        before = plan.spouse_before
    whole = sum(member.get(name, 0) for name in plan.tranches)
    if "spouse_pension" in member:
        after = before = member["spouse_pension"] / whole
    elif "pension_before_commutation" in member:
        after = before = after * member["pension_before_commutation"] / whole
    if member["status"] == "dependant" or not after + before:
        return Couple(alive, alive, 0, 0)

    spouse = plan.lives.get((other, "dependants")) or plan.lives[other, ""]
    spouse_age = member.get("spouse_age", member["age"] + plan.husband_older_by * (-1 if sex == "male" else 1))
    spouse_alive = spouse.survival(spouse_age, plan.year, extra)
    married = 1 if "spouse_age" in member else plan.married
    if plan.married_at_retirement and "spouse_age" not in member:
        retires = min(plan.normal_age(member, tranche) for tranche in plan.tranches.values()) - member["age"]
        if waiting:
            married /= spouse_alive(max(retires, 0))
        else:
            for k in range(math.ceil(-retires)):
                step = min(-retires - k, 1)
                married *= (1 - spouse.q(spouse_age - k - step / 2 - 0.5, plan.year, 0, extra)) ** step
    return Couple(alive, spouse_alive, after * married, before * married)
