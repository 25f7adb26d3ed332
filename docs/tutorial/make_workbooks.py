"""Write the tutorial's two simulated workbooks: `python make_workbooks.py FOLDER`.

They are laid out as an administrator's extract might be, with a title, its own headings and codes, monthly pensions and
a row of totals. The second holds the same scheme a year later. No real person is in either.
"""

import random
import sys
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from pathlib import Path

import xlsxwriter

PENSIONER, DEPENDANT, DEFERRED = "PIP", "SPS", "PUP"  # pension in payment, spouse's pension, paid-up pension
MALE, FEMALE = 1, 2
HEADINGS = ["Memb ref", "Cat", "Sex", "Date of birth", "Pen A", "Pen B"]
FIXED_INCREASE, INFLATION = 0.03, 0.036  # what happened in 2025


@dataclass(frozen=True)
class Member:
    """One row of the extract. The two pensions are monthly."""

    reference: str
    status: str
    sex: int
    born: date
    pre97: float
    post97: float


def members_in_2024(chance: random.Random) -> list[Member]:
    members = []
    for status, count, youngest, oldest, typical_pension, share_of_men in [
        (PENSIONER, 170, 65, 90, 700, 0.65),
        (DEPENDANT, 30, 68, 92, 320, 0.15),
        (DEFERRED, 100, 48, 65, 420, 0.6),
    ]:
        for _ in range(count):
            age = chance.uniform(youngest, oldest)
            pension = typical_pension * 2 ** chance.uniform(-1.5, 1.5)
            pre97 = pension * (age - 45) / 50  # older members earned more of their pension before 1997
            sex = MALE if chance.random() < share_of_men else FEMALE
            born = date(2024, 12, 31) - timedelta(days=round(age * 365.25))
            members.append(Member(f"E{1001 + len(members)}", status, sex, born, pre97, pension - pre97))
    return members


def members_in_2025(members: list[Member], chance: random.Random) -> list[Member]:
    """The members after a year of increases, retirements and deaths."""
    survivors = []
    for member in members:
        age = 2025 - member.born.year
        pre97_increase = INFLATION if member.status == DEFERRED else FIXED_INCREASE
        later = replace(member, pre97=member.pre97 * (1 + pre97_increase), post97=member.post97 * (1 + INFLATION))
        if member.status == DEFERRED and age >= 65:
            later = replace(later, status=PENSIONER)
        death_rate = (0.009 if member.sex == MALE else 0.006) * 1.115 ** (age - 65)
        if chance.random() > death_rate:
            survivors.append(later)
        elif member.status != DEPENDANT and chance.random() < 0.7:
            survivors.append(spouse_of(later))
    return survivors


def spouse_of(member: Member) -> Member:
    sex, years_younger = (FEMALE, 3) if member.sex == MALE else (MALE, -3)
    born = member.born + timedelta(days=365 * years_younger)
    return Member(member.reference + "S", DEPENDANT, sex, born, member.pre97 / 2, member.post97 / 2)


def write(members: list[Member], year: int, folder: Path) -> None:
    with xlsxwriter.Workbook(folder / f"members-{year}.xlsx") as book:
        book.set_properties({"created": datetime(year, 12, 31)})  # so that each run writes the same bytes
        bold = book.add_format({"bold": True})
        day = book.add_format({"num_format": "dd/mm/yyyy"})
        money = book.add_format({"num_format": "£#,##0.00"})
        sheet = book.add_worksheet("Extract")
        sheet.set_column("A:F", 14)
        sheet.write("A1", f"Example Pension Scheme (simulated): members at 31 December {year}", bold)
        sheet.write("A2", "All amounts are monthly")
        sheet.write_row("A4", HEADINGS, bold)
        for row, member in enumerate(members, start=5):
            sheet.write_row(f"A{row}", [member.reference, member.status, member.sex])
            sheet.write(f"D{row}", member.born, day)
            sheet.write_row(f"E{row}", [round(member.pre97, 2), round(member.post97, 2)], money)

        last = 4 + len(members)
        sheet.write(f"A{last + 2}", "Total", bold)
        for column, pensions in ("E", [m.pre97 for m in members]), ("F", [m.post97 for m in members]):
            total = round(sum(round(pension, 2) for pension in pensions), 2)
            sheet.write_formula(f"{column}{last + 2}", f"=SUM({column}5:{column}{last})", money, total)


if __name__ == "__main__":
    seeded = random.Random(2024)
    first_year = members_in_2024(seeded)
    write(first_year, 2024, Path(sys.argv[1]))
    write(members_in_2025(first_year, seeded), 2025, Path(sys.argv[1]))
