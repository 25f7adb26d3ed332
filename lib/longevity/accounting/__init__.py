"""The IAS 19 statements: the movement in the obligation, the assets and the net liability.

The period is treated as one sequence. The opening members are advanced to each event in turn, and then to the year-end.
An event costs the value of the plan just after it, less the value just before it. Nothing here touches a file.

Read the modules in this order:

1. `opening` and `prior_census`: last year's figures, rules, assumptions and members.
2. `comparison`: what has changed since last year. `group_matching`, `tranche_matching` and `two_years` first put both
   years under the same names. Each difference that is left is a `change`, which is made of `edits`.
3. `events`: the period's events, and the assumptions in force between them.
4. `sequence`: the members, taken through those events. `rolled` does the same for an older census.
5. `obligation` and `service_cost`: the reconciliation of the obligation, read from that sequence.
6. `net_liability`, `ceiling` and `policies`: the assets, profit or loss, and other comprehensive income.
7. `period` and `position`: what a study and its pack ask for.
"""
