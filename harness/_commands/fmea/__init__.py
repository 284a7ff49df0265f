"""Failure mode and effects analysis: every fault that suits a plant, one at a time."""
