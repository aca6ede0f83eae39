"""The aggregate model: totals over the horizon, with neither runs nor slots. Every schedule is a solution of it."""
