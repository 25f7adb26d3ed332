"""Terms and assumptions by sex, group and status in pack.yaml. Each is checked against a scheme with plain settings."""

import pytest
import yaml

import longevity as lv
from support import refusal

HEADER = "id,status,sex,age,pension,salary,service,group\n"
ROWS = {
    ("male", "staff"): "1,active,male,45,8000,40000,12,staff\n",
    ("female", "staff"): "2,active,female,50,6000,36000,9,staff\n",
    ("male", "works"): "3,active,male,40,5000,30000,8,works\n",
    ("female", "works"): "4,active,female,35,3000,28000,5,works\n",
}
CENSUS = HEADER + "".join(ROWS.values())
FINANCIAL = {"discount_rate": "5%", "inflation": "3%", "salary_growth": "4%"}
BENEFITS = {"retirement_age": 65, "tranches": {"pension": {"increase": "2%", "revaluation": "2%", "accrual": "1/60"}}}


def braces(text):
    return yaml.safe_load("{" + text + "}")


def load(scheme, benefits="", financial="", census=CENSUS, **settings):
    """`benefits` and `financial` are YAML, whose keys replace those of a plain open scheme."""
    return scheme.load(
        census, financial=FINANCIAL | braces(financial), benefits=BENEFITS | braces(benefits), **settings
    )


def apart(scheme, template, value_for):
    """The sum of each member's liability in a scheme of their own, with one plain value in the template."""
    return sum(
        load(scheme, template.replace("X", value_for(*kind)), census=HEADER + row).liability
        for kind, row in ROWS.items()
    )


TERMS = [
    ("retirement_age: X", "60", "63"),
    ("spouse: {fraction: 50%, proportion_married: X}", "90%", "60%"),
    ("withdrawal: X", "{30: 8%, 60: 1%}", "2%"),
    ("retirement_rates: {60: X}", "50%", "10%"),
    ("commutation: {fraction: 20%, factor: X}", "12", "{55: 22, 65: 17}"),
    ("tranches: {pension: {increase: {index: inflation, cap: X}}}", "2%", "5%"),
    ("tranches: {pension: X}", "{cash: 3}", "{cash: 1}"),
    ("lump_sums: {gratuity: {multiples: X}}", "2", "{0: 0, 40: 10}"),
]


@pytest.mark.parametrize(("template", "one", "other"), TERMS)
@pytest.mark.slow
def test_a_term_by_sex_or_by_group_gives_each_member_their_own(scheme, template, one, other):
    by_sex = load(scheme, template.replace("X", f"{{male: {one}, female: {other}}}"))
    assert by_sex.liability == pytest.approx(apart(scheme, template, lambda sex, _: one if sex == "male" else other))
    by_group = load(scheme, f"{template.replace('X', one)}, groups: {{Works: {{{template.replace('X', other)}}}}}")
    expected = apart(scheme, template, lambda _, group: other if group == "works" else one)
    assert by_group.liability == pytest.approx(expected)


def test_the_tranche_beats_the_group_which_beats_the_sex(scheme):
    study = load(
        scheme,
        """retirement_age: {male: 65, female: 60}, tranches: {pension: {}, old: {retirement_age: 58}},
        groups: {works: {retirement_age: 62, tranches: {old: {retirement_age: {female: 55}}}}}""",
        census=CENSUS.replace("group\n", "group,old\n").replace("staff\n", "staff,1\n").replace("works\n", "works,1\n"),
    )
    assert study.scheme.terms.retirement_age.tolist() == [[65, 60, 62, 62], [58, 58, 58, 55]]
    assert study.scheme.spec.benefits.retirement_age == 65


def test_there_is_a_variant_only_where_values_differ(scheme):
    study = load(scheme, "retirement_age: {male: 65, female: 60}, groups: {works: {retirement_age: 62}}")
    assert [(each.sex, each.group) for each in study.scheme.benefits.variants] == [("female", ""), ("", "works")]
    assert study.scheme.demographic.variants == study.scheme.financial.variants == ()


@pytest.mark.parametrize(
    ("group", "by_age", "by_service"),
    [
        ("{}", ((0, 0),), ()),
        ("{withdrawal: 2%}", ((0, 0.02),), ()),
        ("{withdrawal_by_service: {0: 9%}}", ((0, 0),), ((0, 0.09),)),
        ("{guarantee: 5}", ((0, 0.05),), ((0, 0.1),)),
        ("{withdrawal: {female: 2%}}", ((0, 0.05),), ((0, 0.1),)),
    ],
)
def test_what_withdrawal_a_group_inherits(scheme, group, by_age, by_service):
    study = load(scheme, f"withdrawal: 5%, withdrawal_by_service: {{0: 10%}}, groups: {{works: {group}}}")
    men = study.scheme.demographic.for_members("male", "works")
    assert (men.withdrawal, men.withdrawal_by_service) == (by_age, by_service)


def test_a_group_left_empty_by_a_blank_key_draws_a_warning(scheme):
    path = scheme.write(CENSUS, financial=FINANCIAL, benefits=BENEFITS | braces("groups: {works: {guarantee: null}}"))
    path.write_text(path.read_text().replace(" null", ""))
    assert any("a group with no keys has no withdrawal" in text for text in lv.load(path).warnings)


def test_a_starting_age_can_be_changed_for_one_sex(scheme):
    study = load(scheme, "tranches: {pension: {from_age: 66}}").change({"from_age.female": 67})
    assert study.scheme.terms.tranches[0].from_age.tolist() == [66, 67, 66, 67]
    assert study.change({"from_age.male": 68}).scheme.terms.tranches[0].from_age.tolist() == [68, 67, 68, 67]


def test_pay_grows_by_sex_by_group_and_by_service(scheme):
    financial = load(
        scheme,
        "groups: {works: {salary_growth: 2%, salary_scale: {by_service: {0: 10%, 2: 0%}}}}",
        "salary_growth: {male: 4%, female: 3%}",
    ).scheme.financial
    assert [financial.for_members(*kind).salary.rate for kind in ROWS] == [0.04, 0.03, 0.02, 0.02]
    works = financial.for_members("female", "works")
    assert works.scale_by_service
    assert dict(works.salary_scale)[30] == pytest.approx(1.10 * 1.05)


def test_salary_growth_is_required_only_for_those_who_need_it(scheme):
    assert "financial.salary_growth.female: this key is missing" in refusal(
        load, scheme, "", "salary_growth: {male: 4%}"
    )
    each_group = load(scheme, "groups: {works: {salary_growth: 4%}, staff: {salary_growth: 4%}}", "salary_growth: null")
    assert each_group.liability == pytest.approx(load(scheme).liability)


def test_maximum_cash_gives_up_the_share_in_the_tax_formula(scheme):
    most = load(scheme, "commutation: {fraction: Maximum, factor: 10}")
    assert most.liability == pytest.approx(load(scheme, "commutation: {fraction: 40%, factor: 10}").liability)


def test_closing_a_flat_plan_leaves_its_pensions_level(scheme):
    closed = load(scheme, "tranches: {pension: {accrual_amount: 0}}")
    assert closed.liability == pytest.approx(load(scheme, "tranches: {pension: {accrual_amount: 400}}").liability)
    assert not closed.scheme.on_salary


@pytest.mark.parametrize(
    ("benefits", "message"),
    [
        ("retirement_age: {male: 65, female: 600}", "benefits.retirement_age.female: must be less"),
        ("guarantee: {male: 5}", "benefits.guarantee.female: this key is missing"),
        ("guarantee: {male: 5, femal: 5}", "`femal` cannot stand beside"),
        ("guarantee: 99, groups: {works: {vesting: 2}}", "benefits.guarantee: must be less"),
        ("groups: {works: {guarantee: {male: 99}}}", "benefits.groups.works.guarantee.male: must be less"),
        ("groups: {works: {garantee: 5}}", "Did you mean 'guarantee'"),
        ("payments: {male: monthly, female: annually}", "benefits.payments: this must be the same for men and women"),
        ("groups: {works: {payments: annually}}", "groups.works.payments: this must be the same for every group"),
        ("groups: {works: {tranches: {pensoin: {cash: 3}}}}", "tranches.pensoin: the scheme has nothing of this name"),
        ("tranches: {pension: {cash: 3, from_age: 65}}", "cannot go with `from_age`"),
        ("tranches: {pension: {anti_franking: true}}", "needs `part_of`"),
        ("groups: {works: {salary_growth: wages}}", "benefits.groups.works.salary_growth: 'wages' is not known"),
        ("tranches: {pension: {increase: {male: 2%, female: cpi}}}", "pension.increase.female: 'cpi' is not known"),
    ],
)
def test_a_fault_is_reported_once_at_the_key_as_written(scheme, benefits, message):
    assert refusal(load, scheme, benefits).count(message) == 1


def test_an_error_gives_the_line_of_the_one_sex(scheme):
    path = scheme.write(CENSUS, financial=FINANCIAL, benefits={"retirement_age": {"male": 65, "female": 600}})
    line = path.read_text().splitlines().index("    female: 600") + 1
    assert f"line {line}, benefits.retirement_age.female" in refusal(lv.load, path)


def test_each_number_is_checked_once_under_its_key_as_written(scheme):
    study = load(scheme, "retirement_age: {male: 65, female: 60}, groups: {works: {retirement_age: {female: 58}}}")
    ages = [(".".join(each.key[1:]), each.value) for each in study.scheme.numbers if "retirement_age" in each.key]
    assert ages == [
        ("retirement_age.male", 65),
        ("retirement_age.female", 60),
        ("groups.works.retirement_age.female", 58),
    ]


def test_changes_by_key(scheme):
    study = load(scheme, "withdrawal: 5%, groups: {works: {guarantee: 5}, staff: {}}")
    women = study.change({"retirement_age.female": 60})
    assert women.scheme.terms.retirement_age.tolist() == [[65, 60, 65, 60]]
    assert women.change({"retirement_age.female": 61}).scheme.terms.retirement_age.tolist() == [[65, 61, 65, 61]]
    linked = study.change(increase={"male": "inflation", "female": {"index": "inflation", "floor": "1%"}})
    capped = linked.change({"increase.cap": "2%"}).scheme.benefits
    rules = [capped.for_members(sex, "").tranches[0].increase for sex in ("male", "female")]
    assert [(rule.floor, rule.cap) for rule in rules] == [(None, 0.02), (0.01, 0.02)]
    moved = study.change({"benefits.groups.works.guarantee": None, "benefits.groups.staff.guarantee": 5})
    withdrawal = [moved.scheme.demographic.for_members("male", group).withdrawal for group in ("works", "staff")]
    assert withdrawal == [((0, 0.05),), ((0, 0),)]


def test_last_years_settings_may_differ_for_one_sex(scheme):
    prior = braces("""valuation_date: '2024-12-31', published: {liability: 200000}, benefits: {guarantee: {female: 5}},
        financial: {salary_scale: {by_service: {0: 3%, 10: 0%}}}""")
    last = load(scheme, "guarantee: 10", "salary_scale: {25: 3%, 45: 0%}", prior=prior).scheme.prior.spec
    assert [last.benefits.for_sex(sex).guarantee for sex in ("male", "female")] == [10, 5]
    assert last.financial.salary_scale.by_service == {0: 0.03, 10: 0}


def test_an_events_salary_growth_replaces_each_sexs_but_not_a_groups_own(scheme):
    event = braces("""type: curtailment, date: '2025-06-30', obligation: -1000,
        financial: {discount_rate: 5%, salary_growth: {male: 6%, female: 5%}}""")
    study = load(
        scheme,
        "groups: {works: {salary_growth: 2%}}",
        "salary_growth: {male: 4%, female: 3%}",
        prior={"valuation_date": "2024-12-31", "published": {"liability": 200000}},
        accounts={"events": [event]},
    )
    [valued] = study.scheme.history.events
    assert [valued.financial.for_members(*kind).salary.rate for kind in ROWS] == [0.06, 0.05, 0.02, 0.02]


def test_each_status_may_have_its_own_mortality(scheme):
    rows = ["1,pensioner,male,55,1000\n", "2,deferred,male,55,1000\n"]
    header, table = "id,status,sex,age,pension\n", scheme.makeham()
    heavy = table | {"multiplier": "150%"}
    study = scheme.load(
        header + "".join(rows), mortality={"male": table, "pensioners": {"male": {"multiplier": "150%"}}}
    )
    alone = [
        scheme.load(header + row, mortality={"male": basis}) for row, basis in zip(rows, (heavy, table), strict=True)
    ]
    assert study.liability == pytest.approx(sum(each.liability for each in alone))
    assert study.basis("male", "pensioners").life_expectancy(65) == alone[0].basis("male").life_expectancy(65)
    assert study.life_expectancy.loc["male", "now"] == alone[0].life_expectancy.loc["male", "now"]
    assert study.life_expectancy.loc["male", "future"] == alone[1].life_expectancy.loc["male", "future"]


def test_a_group_that_misses_the_table_of_its_status_draws_a_warning(scheme):
    table = scheme.makeham()
    mortality = {
        "male": table,
        "female": table,
        "actives": {"male": table},
        "groups": {"works": {"male": {"age_rating": 2}}},
    }
    assert any("not on that of `mortality.actives`" in text for text in load(scheme, mortality=mortality).warnings)


@pytest.mark.parametrize("own", [{}, {"improvement": "none"}])
def test_a_group_with_a_generational_table_inherits_no_improvements(scheme, own):
    years = range(2020, 2031)
    rows = [
        f"{age}," + ",".join(f"{0.0001 * 1.09 ** (age - 20) * 0.99 ** (year - 2020):.8f}" for year in years)
        for age in range(20, 121)
    ]
    scheme.file("by_year.csv", "\n".join(["age," + ",".join(map(str, years)), *rows]))
    census, table = "id,status,sex,age,pension,group\n1,pensioner,male,70,1000,x\n", {"table": "by_year.csv"}
    main = scheme.makeham() | {"base_year": 2020, "improvement": "2%"}
    study = scheme.load(census, mortality={"male": main, "groups": {"x": {"male": table | own}}})
    assert study.liability == pytest.approx(scheme.load(census, mortality={"male": table}).liability)


@pytest.mark.slow
def test_members_inferred_from_cash_flows_retire_at_their_sexs_age(scheme):
    scheme.file("flows.csv", "year,deferred\n" + "".join(f"{year},{year * (60 - year)}\n" for year in range(1, 60)))
    study = scheme.load(
        members={"cash_flows": "flows.csv", "men": "50%"}, benefits={"retirement_age": {"male": 65, "female": 60}}
    )
    members = study.scheme.members
    assert set(zip(members.sex, study.scheme.terms.retirement_age[0], strict=True)) == {(0, 65), (1, 60)}
