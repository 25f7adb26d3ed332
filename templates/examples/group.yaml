# A group with plans in three countries. The plans, the narrative and the exchange rates are all simulated.
# Each plan's results are already in its folder `pack`. From this folder:
#   longevity group group.yaml --out pack

group: {name: Example plc, currency: EUR, simulated: true}
prior: last-year                     # last year's group folder, made from group-last-year.yaml

plans:                               # each plan's output folder
  United Kingdom: uk/pack
  United States: us/pack
  Japan: japan/pack

exchange_rates:                      # euros for one pound, one dollar and one yen
  GBP: {opening: 1.21, average: 1.17, closing: 1.14}
  USD: {opening: 0.96, average: 0.89, closing: 0.85}
  JPY: {opening: 0.0061, average: 0.0059, closing: 0.0054}

narrative:                           # keyed by paragraph of IAS 19
  138: The plans are in different countries and have different benefits, so each is shown apart.
  139: |
    The UK scheme pays pensions that are based on final salary and rise with prices. The US plan pays level pensions.
    The Japanese plan pays a lump sum when an employee leaves. Each is run under its own country's law. The group's
    main risks are lower bond yields, higher UK inflation and longer lives.
  143: No plan holds the group's securities, or property that the group uses.
  146: The UK and US plans hold bonds that offset part of the effect of interest rates on their obligations.
  147: Each plan is funded by its own employer, at no less than the local minimum.

report:
  formats: [html, pdf, xlsx]         # add docx for Word
