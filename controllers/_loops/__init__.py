"""The PI loops and their logic, without any fault handling."""
