scheme:
  name: Stored
  currency: GBP
  simulated: true
valuation_date: '2024-12-31'
members: members.csv
financial:
  discount_rate: curve.csv
  inflation: 3%
  inflation_volatility: 1%
benefits:
  retirement_age: 65
  guarantee: 5
  commutation:
    fraction: 20%
    factor: 15
  spouse:
    fraction: 50%
    proportion_married: 80%
  tranches:
    pension:
      increase:
        index: inflation
        floor: 0%
        cap: 5%
      revaluation: 2%
mortality:
  male:
    table: makeham.csv
    base_year: 2020
    improvement: 1%
  female:
    table: makeham.csv
    base_year: 2020
    improvement:
      initial: 2%
      from_year: 2021
      long_term: 1%
      convergence_years: 2
    multiplier: 80%
accounts:
  assets: 30000
