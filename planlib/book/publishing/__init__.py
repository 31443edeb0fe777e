"""From the sources to what is handed out. No page imports any of this.

The build starts in `sphinx`. It asks `edition` which pages there are and `rebuild` which must run,
applies the `folds`, and adds the `search`, the `slides/` and the `figure_files`. Copies start in
`handout`, which writes the sources, or plain notebooks from `portable/` with a `wheel`.
"""
