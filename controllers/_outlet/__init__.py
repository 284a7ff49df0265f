"""Diagnosis of the gas cooler outlet sensor from the receiver's balances. See docs/methods.md."""
