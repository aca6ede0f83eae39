"""The rows that every network needs: runs, flow through pipes and nodes, tank levels and the order of batches."""
