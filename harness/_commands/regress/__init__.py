"""Holding scenarios to their expectations and baselines."""
