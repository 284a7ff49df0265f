"""Diagnosis on a measured log, open loop."""
