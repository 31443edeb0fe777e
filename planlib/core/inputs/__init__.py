"""From what a user writes to checked arrays and laws, in the problem's own order.

An input goes first to `labels`, which puts it in the order of the problem's `axes` by `matching`
the names. Then numbers go to `checks`, and random quantities to `distributions`, which makes a
`Law` of them. `seeds` turns a student's id into a seed.
"""
