"""Many solves: searches, error budgets, scans and posteriors."""
