"""Run batches of samples, here or on workers, and keep their sums. Nothing here plans."""
