# yaml-language-server: $schema=pack.schema.json
# Edit this file and members.csv, then, from this folder:
#   longevity check pack.yaml
#   longevity pack pack.yaml --out pack
# Paths are relative to this file. Write rates as 5.4% or 0.054.

scheme:
  name: My Pension Scheme
  currency: GBP
  simulated: true                    # remove this line once members.csv holds your own members

valuation_date: 2025-12-31

# Columns: id, status (pensioner, dependant, deferred, active), sex, date_of_birth (or age), and
# the yearly pension at the valuation date, in one column for each tranche below. CSV or Excel.
members: members.csv

financial:
  discount_rate: 5.4%                # or a spot curve: {file: curve.csv}
  inflation: 3%
  # salary_growth: {index: inflation, margin: 0.5%}    # needed for final salary active members

benefits:
  payments: monthly in advance       # annually, quarterly or monthly; in advance or in arrears
  retirement_age: 65
  tranches:
    pension:                         # the name of a census column
      increase: {index: inflation, floor: 0%, cap: 5%}     # in payment; or 3%, or inflation
      revaluation: inflation                               # before retirement
      # accrual: 1/60                # for the service cost; active members then need a salary column
  spouse: {fraction: 50%, proportion_married: 80%, husband_older_by: 3}
  # guarantee: 5                     # years, for members not yet retired
  # commutation: {fraction: 20%, factor: 16}

mortality:                           # `longevity tables WORD` searches the published tables
  male: {table: S1PMA, base_year: 2003, multiplier: 95%, improvement: 1.25%}
  female: {table: S1PFA, base_year: 2003, multiplier: 95%, improvement: 1.25%}

risk:                                # optional: the simulated risk measures
  data: hmd                          # simulated; replace with a folder or zip from www.mortality.org
  model: cbd
  ages: 60-99
  years: last 50                     # or a range, such as 1975-2019
  exclude_years: [2020, 2021]
  trend: wandering drift             # it forecast better than the default, random walk
  paths: 10000
  seed: 1
  horizon: 5
  level: 95%
  corridor: {threshold: 3%, probability: 25%}

# Next year, change the date and name this year's output folder, for comparatives and the reconciliation:
# prior: pack
# accounts: {benefits_paid: 250000, assets: 5000000, employer_contributions: 100000}
# hedges: [{name: Pensioner swap, type: swap, status: pensioner, share: 75%, fee: 3%, proposed: true}]
# report: {firm: Your firm, logo: logo.png, colour: "#1f4e79", draft: true}
