"""Writing output folders and fits, and reading them back in every format that has been released.

`outputs` says what an output folder holds, and `folders` replaces its files safely. `basis_records` and
`member_columns` fix the names under which last year's basis and members are stored.
"""
