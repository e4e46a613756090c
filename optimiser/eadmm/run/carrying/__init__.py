"""Carrying earlier results over to a problem that may have changed.

`matching.py` brings a run's results into the new problem's columns, by name. `judging.py` then
decides what each is worth, whether it came from a run, a file or arrays: it is *known*, and counts
like any other result; or it is *auxiliary*, and only teaches the models; or it is left out.
"""
