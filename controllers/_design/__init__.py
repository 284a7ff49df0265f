"""Offline design of `pi-observer`."""
