"""Warnings about a whole scheme or its results. They change no figure.

Most come from a `Rule` (rule.py), which pairs something measured with its usual range. review.py gathers them all, and
sets aside those that the user has reviewed.
"""
