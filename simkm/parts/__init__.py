"""The interfaces of a study's parts. Read these files first; each documents its hooks.

A source gives the data of replicate i, a method answers each replicate, a truth gives the value of
an estimand, and a measure turns answers into variables. Each part is built in or is adapted from a
user's function in `simkm.own`, and the engine cannot tell which: it asks what a part declares.
"""
