"""Stage 4: KPIs, and the verdicts on expectations."""
