"""The plan: a schedule as a CSV file or workbook, with one row for each steady flow.

`reader` gives the rows, and `steps` their schedule, by `timing`, `flow` and `lifts`.
`rounded_runs` is for rounded figures.
"""
