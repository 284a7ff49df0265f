"""The commands on one scenario, and what they return."""
