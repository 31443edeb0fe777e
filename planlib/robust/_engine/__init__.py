"""What makes `solve` fast, general and certified. `textbook.py` has the method itself.

`inputs` checks a problem, `feasibility` its commitments, and `units` scales it. By default
`program` hands it to HiGHS as arrays. Otherwise `formulation` builds a Pyomo model, which `rounds`
solves. Both routes add `tangents` until the plan is on the clearing function.
"""
