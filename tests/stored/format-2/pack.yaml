scheme: {name: Stored, currency: GBP, simulated: true}
valuation_date: 2024-12-31
members: members.csv
financial:
  discount_rate: 5%
  inflation: 3%
  indices: {cpi: {index: inflation, margin: -0.5%, lag: 3 months}}
  salary_growth: {index: cpi, margin: 1%}
  salary_scale: {25: 100, 55: 130}
  next_pay_rise: 1 April
benefits:
  retirement_age: 65
  next_increase: 1 April
  final_salary_years: 3
  retirement_rates: {60: 30%}
  retirement_factors: {60: 80%, 65: 100%}
  withdrawal: {30: 5%, 60: 1%}
  spouse: {fraction: 50%, fraction_before_retirement: 40%, proportion_married: 80%}
  tranches:
    pension: {increase: {index: cpi, cap: 5%}, revaluation: cpi, accrual: 1/60, declared: {2025-04-01: 3.8%}}
    gmp: {part_of: pension, from_age: 65, increase: none, revaluation: 4%}
    bridge: {until_age: 66, increase: none, revaluation: none}
  lump_sums:
    gratuity: {multiples: {0: 0, 40: 2}, vesting: 3, cap: 20000}
mortality:
  male: {table: makeham.csv, base_year: 2020, improvement: 1%}
  female: {table: makeham.csv, base_year: 2020, improvement: 1%, multiplier: 80%}
accounts: {assets: 30000}
