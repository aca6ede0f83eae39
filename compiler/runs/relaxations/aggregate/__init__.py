"""The aggregate model: totals, with neither runs nor slots. Every schedule is a solution of it."""
