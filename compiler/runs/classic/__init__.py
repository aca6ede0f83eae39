"""The `classic` formulation for runs: batches with global numbers, placed by their volumetric coordinates.

Equations are cited by paper: M is Mostafaei et al. (2016), T the two-level tree paper, and K Taherkhani et al. (2017).
"""
