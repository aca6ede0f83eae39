"""The plan: a schedule as a CSV file or workbook, with one row for each steady flow.

`reader` calls `parsing`, `timing`, `flow`, `lifts` and `steps` in turn. `rounded_runs` is for rounded figures.
"""
