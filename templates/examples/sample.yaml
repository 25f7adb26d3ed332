# The sample scheme. Its members are simulated.
scheme: {name: Example Pension Scheme, currency: GBP, simulated: true}
valuation_date: 2025-12-31
members: members.csv
financial:
  discount_rate: 5.4%
  inflation: 3%
  salary_growth: {index: inflation, margin: 0.5%}
benefits:
  retirement_age: 65
  tranches:
    pre97:
      increase: 3%
      revaluation: {index: inflation, cap: 5%}
    post97:
      increase: {index: inflation, floor: 0%, cap: 5%}
      revaluation: {index: inflation, cap: 5%}
      accrual: 1/60
  spouse: {fraction: 50%, proportion_married: 80%, husband_older_by: 3}
mortality:
  male: {table: S1PMA, base_year: 2003, improvement: 1.25%}
  female: {table: S1PFA, base_year: 2003, improvement: 1.25%}
risk:
  data: $data
  years: $years
  exclude_years: [2020, 2021]
