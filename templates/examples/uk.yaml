# yaml-language-server: $schema=pack.schema.json
# A UK final salary scheme. Its members, rules, assets, narrative and price history are all simulated.
# From this folder:
#   longevity check pack.yaml
#   longevity pack pack.yaml --out pack

scheme: {name: Example UK Pension Scheme, currency: GBP, simulated: true}
valuation_date: 2025-12-31
prior: last-year                     # last year's output folder, made from pack-last-year.yaml

members:
  file: members.csv                  # a column for each tranche below
  deferred_pensions: at leaving      # revalued from each date_of_leaving

financial:
  discount_rate: 5.5%
  inflation: 3%                      # RPI
  indices:
    cpi: {index: inflation, margin: -0.4%}
  inflation_volatility: 1.5%         # gives caps and floors their expected cost
  salary_growth: {index: cpi, margin: 1%}
  next_pay_rise: 1 April             # census salaries are level until then

benefits:
  retirement_age: 65
  next_increase: 1 April
  tranches:
    pre97:                           # holds the GMP too, until that splits out
      increase: {index: inflation, floor: 0%, cap: 5%}
      declared: {2026-04-01: 4.1%}   # already announced, so it replaces the assumed increase
      revaluation: {index: cpi, cap: 5%}
      past_revaluation: revaluation.csv      # simulated; replace it with the rates that your scheme applied
      loading: 1%                    # an allowance for GMP equalisation
    gmp_pre88:
      part_of: pre97
      anti_franking: true            # the GMP and the rest of pre97 are revalued apart
      from_age: {male: 65, female: 60}
      increase: none
      revaluation: 4%                # fixed, so it needs no history
    gmp_post88:
      part_of: pre97
      anti_franking: true
      from_age: {male: 65, female: 60}
      increase: {index: cpi, floor: 0%, cap: 3%}
      revaluation: 4%
    post97:
      increase: {index: inflation, floor: 0%, cap: 5%}
      declared: {2026-04-01: 4.1%}
      revaluation: {index: cpi, cap: 5%}
      past_revaluation: revaluation.csv
    staff:                           # service since April 2005
      increase: {index: cpi, floor: 0%, cap: 2.5%}
      revaluation: {index: cpi, cap: 5%}
      past_revaluation: revaluation.csv
      accrual: 1/80
      groups: [staff]                # only this census group earns more of it
    executive:
      increase: {index: cpi, floor: 0%, cap: 2.5%}
      revaluation: {index: cpi, cap: 5%}
      past_revaluation: revaluation.csv
      accrual: 1/60
      groups: [executive]
    bridge:                          # paid from retirement until the state pension begins
      until_age: 66
      spouse: false
      increase: {index: cpi, floor: 0%, cap: 5%}
      revaluation: {index: cpi, cap: 5%}
      past_revaluation: revaluation.csv
  spouse: {fraction: 50%, proportion_married: 75%, husband_older_by: 3}
  guarantee: 5
  commutation: {fraction: 15%, factor: 18}
  withdrawal: {35: 6%, 60: 2%}
  retirement_rates: {60: 25%, 62: 20%, 63: 15%}      # the rest retire at 65
  retirement_factors: {60: 80%, 65: 100%}

mortality:                           # the newest UK pensioner tables in the library; import later ones as files
  male: {table: S1PMA, base_year: 2003, multiplier: 105%, improvement: 1.25%}
  female: {table: S1PFA, base_year: 2003, multiplier: 100%, improvement: 1.25%}

risk:
  data: hmd                          # simulated; replace with a folder or zip from www.mortality.org
  years: last 50
  exclude_years: [2020, 2021]
  trend: wandering drift

accounts:
  benefits_paid: 12100000
  assets: 316000000
  employer_contributions: 5200000
  member_contributions: 1100000
  expenses: 500000
  asset_classes:
    Government bonds (quoted): 162000000
    Corporate bonds (quoted): 88000000
    Equities (quoted): 54000000
    Cash: 12000000
  expected_contributions: 5300000

narrative:                           # keyed by paragraph of IAS 19
  138: Staff and executives bear the same kinds of risk, so they are not reported separately.
  139: |
    The scheme pays pensions based on final salary, and was contracted out of the state scheme. Trustees run it under
    UK pensions law. It closed to new members in 2010.
    In this pack, inflation means the Retail Prices Index (RPI), and CPI is the Consumer Prices Index.
    The employer's main risks are longer lives, higher inflation and lower bond yields. There were no amendments,
    curtailments or settlements in the year.
  143: The scheme holds none of the employer's securities, and no property that the employer uses.
  146: The bonds are chosen to offset most of the effect of interest rates and inflation on the obligation.
  147: The employer pays the cost of new benefits, and further contributions agreed with the trustees every three years.

report:
  discount_rate_source: It stands for the yield on sterling corporate bonds rated AA, of a term like that of the obligation.
