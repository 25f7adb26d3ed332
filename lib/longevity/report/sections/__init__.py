"""The tables and charts of each section. Its sentences are in templates/sections, in a file of the same name.

That template may use any function or constant in the module, or in those that the module lists as `OTHER_MODULES`. A
function's first argument, if it is called `pack`, is filled in. Users keep copies of the templates, so no name that a
released template uses may be changed or removed.
"""
