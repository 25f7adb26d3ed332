"""The tables and charts of each section. Its sentences are in templates/sections, in a file of the same name.

That template may use any function or constant in the module. A function's first argument, if it is called `pack`,
is filled in.
"""
