"""How a table is found in a file: its cells, its layout, and its dates and numbers."""
