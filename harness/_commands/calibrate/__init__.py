"""Fitting a plant's parameters to a measured log."""
