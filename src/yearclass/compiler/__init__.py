"""Turns a PyTensor graph into a function that has been checked, by the fastest back end that gets it right.

`routes` has the back ends, `choice` tries them in turn, `verify` holds each to an independent evaluation, and `plain`
is PyTensor's own, which needs no compiler. Importing this package imports none of those libraries.
"""
