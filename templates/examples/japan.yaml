# yaml-language-server: $schema=pack.schema.json
# A Japanese lump-sum retirement plan, with no pensions. Its members, rules, assets and narrative are all simulated.
# From this folder:
#   longevity check pack.yaml
#   longevity pack pack.yaml --out pack

scheme: {name: Example Retirement Allowance Plan, currency: JPY, simulated: true}
valuation_date: 2026-03-31
prior: last-year                     # last year's output folder, made from pack-last-year.yaml

members:
  file: members.csv                  # employees only, each with a date_of_joining and a yearly basic salary

financial:
  discount_rate: 2.3%
  salary_growth: 1.5%                # base-up, for everyone
  salary_scale: {22: 100, 35: 130, 50: 175}      # the level of pay by age, on top
  next_pay_rise: 1 April

benefits:
  retirement_age: 60
  lump_sums:
    retirement allowance:
      multiples:                     # of yearly salary, by years of service: 3.5 is 42 months' pay
        retirement: {0: 0, 10: 0.7, 20: 1.7, 30: 2.9, 35: 3.5}
        death: {0: 0, 10: 0.7, 20: 1.7, 30: 2.9, 35: 3.5}
        withdrawal: {0: 0, 10: 0.4, 20: 1.3, 30: 2.6, 35: 3.3}     # leaving for one's own reasons pays less
      vesting: 3                     # years
      attribution: automatic         # by the formula, or in a straight line where later years earn more
  withdrawal: {22: 7%, 30: 4%, 40: 2%, 59: 1%}

mortality:                           # the 21st Japanese Life Tables; only deaths in service matter here
  male: {table: "soa:2691", multiplier: 70%, closing_age: 110}
  female: {table: "soa:2692", multiplier: 70%, closing_age: 110}

accounts:
  benefits_paid: 260000000
  assets: 5400000000
  employer_contributions: 390000000
  asset_classes:
    Domestic bonds (quoted): 2500000000
    Equities (quoted): 1600000000
    Insurers' general accounts (unquoted): 1300000000
  expected_contributions: 400000000

narrative:                           # keyed by paragraph of IAS 19
  138: There is one plan, in one country.
  139: |
    The plan pays one lump sum when an employee retires, leaves or dies, based on basic salary, service and the reason
    for going. Its terms are in the employer's work rules. The employer's main risks are lower bond yields, faster
    growth in pay, and fewer leavers than assumed. There were no amendments, curtailments or settlements in the year.
  143: The plan holds none of the employer's securities, and no property that the employer uses.
  146: The assets are not matched to the obligation.
  147: The employer pays a share of salaries to the plan, and meets any shortfall as benefits fall due.

report:
  discount_rate_source: It stands for the yield on yen corporate bonds rated AA, of a term like that of the obligation.
