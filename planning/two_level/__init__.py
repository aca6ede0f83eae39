"""The two-level method for runs: choose the batches, then the runs. Also the bounds and proofs of the run model."""
