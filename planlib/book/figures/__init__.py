"""Figures that serve one page, in a module for each page. They need only the `plot` extra."""
