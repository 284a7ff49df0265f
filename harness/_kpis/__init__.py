"""KPIs and verdicts, computed from a run's file."""
