"""Stage 2: which runs a scenario needs, and when two runs are the same."""
