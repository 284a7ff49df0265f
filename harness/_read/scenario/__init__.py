"""Scenarios: their format, and reading them."""
