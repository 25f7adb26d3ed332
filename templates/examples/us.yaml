# yaml-language-server: $schema=pack.schema.json
# A US plan for salaried and hourly employees. Its members, rules, assets and narrative are all simulated.
# From this folder:
#   longevity check pack.yaml
#   longevity pack pack.yaml --out pack

scheme: {name: Example US Retirement Plan, currency: USD, simulated: true}
valuation_date: 2025-12-31
prior: last-year                     # last year's output folder, made from pack-last-year.yaml

members:
  file: members.csv                  # yearly pensions; an active member's is on today's salary, not on average pay

financial:
  discount_rate: 5.4%
  salary_growth: 3%                  # for everyone
  salary_scale: {25: 2.5%, 50: 0%}   # yearly rises for merit and promotion, on top
  next_pay_rise: 1 January

benefits:
  retirement_age: 65
  tranches:
    salaried:                        # 1.5% of final average pay for each year of service
      increase: none
      revaluation: none
      accrual: 1.5%
      groups: [salaried]
    hourly:                          # $60 a month for each year of service
      increase: none
      revaluation: none
      basis: career average          # so it does not follow pay
      accrual_amount: 720
      groups: [hourly]
  final_salary_years: 5
  vesting: 5                         # years; service comes from the census's date_of_joining
  withdrawal_by_service: {0: 15%, 2: 10%, 5: 6%, 10: 4%, 20: 2%}
  groups:
    hourly:
      withdrawal_by_service: {0: 20%, 2: 12%, 5: 7%, 10: 4%, 20: 2%}
  retirement_rates: {55: 5%, 60: 15%, 62: 35%, 65: 80%, 67: 100%}
  retirement_factors: {55: 50%, 65: 100%, 67: 110%}
  spouse:
    fraction: 50%                    # a joint and survivor annuity
    fraction_before_retirement: 45%  # the pre-retirement survivor annuity
    proportion_married: 75%
    husband_older_by: 3

mortality:                           # Pri-2012 employees, then retirees, with Scale MP-2020
  male: {table: {18: "soa:3532", 62: "soa:3534"}, base_year: 2012, improvement: "soa:3610"}
  female: {table: {18: "soa:3531", 62: "soa:3533"}, base_year: 2012, improvement: "soa:3609"}

# For longevity value at risk, add US data from www.mortality.org:
# risk: {data: hmd, years: last 50, exclude_years: [2020, 2021], trend: wandering drift}

accounts:
  benefits_paid: 6900000
  assets: 171000000
  employer_contributions: 6000000
  expenses: 700000
  asset_classes:
    Corporate bonds (quoted): 86000000
    Treasury bonds (quoted): 25000000
    Equities (quoted): 55000000
    Cash: 5000000
  expected_contributions: 6000000

narrative:                           # keyed by paragraph of IAS 19
  138: Salaried and hourly members share one trust and the same kinds of risk, so they are not reported separately.
  139: |
    The plan is open to new employees.
    Salaried members earn a share of final average pay, and hourly members a flat amount, for each year of service.
    Pensions do not increase. The plan is subject to ERISA, and a committee of the employer is its fiduciary. The
    employer's main risks are lower bond yields, falls in equities and longer lives. There were no amendments,
    curtailments or settlements in the year.
  143: The plan holds none of the employer's securities, and no property that the employer uses.
  146: Long bonds offset part of the effect of interest rates on the obligation.
  147: The employer pays at least the minimum that the law requires. Members do not contribute.

report:
  paper: letter
  discount_rate_source: It stands for the yield on US dollar corporate bonds rated AA, of a term like that of the obligation.
