"""Carrying runs out, here or in other processes, and what comes back."""
