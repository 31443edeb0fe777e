"""What a user sees.

A `result` shows itself as a table through `display`, and as a figure through `style`, which alone
needs Matplotlib. `claims` sets a paper's numbers beside the computed ones. `progress` and `text`
import nothing else of planlib, so any module may use them.
"""
