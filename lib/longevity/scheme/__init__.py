"""Assembling a `Scheme` from the settings and the files that they name.

Start with `loading`, which lists the stages. `reading` is the first. It calls `benefits`, `financial`, `bases`,
`models` and `hedges` to turn each section of pack.yaml into the core's objects. Last year's position comes from `prior`
or `first_year`. An older census is rolled forward by `rolling`, and `events` builds the history of the period.
"""
