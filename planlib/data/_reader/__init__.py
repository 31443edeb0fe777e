"""How a table is found in a file: its cells, its layout, and its dates and numbers.

`files` turns bytes into a `Sheet` of text cells. `locate` finds the table's `Layout` there, with
`periods_in_rows` or `periods_in_columns`. `history` reads its `dates` and `numbers` and adds them
up. Then `roles` reviews that choice of columns against a second ranking, from `columns`, and says
what was a guess. `reading` runs these steps, and collects the table, the guesses and the `advice`.
"""
