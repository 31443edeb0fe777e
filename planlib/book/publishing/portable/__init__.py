"""The book as plain Jupyter notebooks, which need no extension to read."""
