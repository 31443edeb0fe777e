"""Probability distributions in the form that the solvers use, and their sums."""

from planlib.core.laws.kinds import EDGE, Continuous, Discrete, Histogram, Law, Normal, Stack, stack

__all__ = ["EDGE", "Continuous", "Discrete", "Histogram", "Law", "Normal", "Stack", "stack"]
