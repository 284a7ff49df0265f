"""The PI loops and their logic, which believe whatever they are given."""
