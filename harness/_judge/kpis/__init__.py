"""The KPIs, each reduced from a run's rows in one pass."""
