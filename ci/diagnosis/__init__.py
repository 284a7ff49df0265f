"""Trials of `handling` on cases drawn at random: `python -m ci.diagnosis --help`."""
