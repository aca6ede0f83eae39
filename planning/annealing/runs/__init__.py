"""The search for networks with runs that works on batches and deliveries."""
