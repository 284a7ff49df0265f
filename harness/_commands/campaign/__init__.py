"""Sweeps and Monte Carlo over scenario keys, controllers and seeds."""
