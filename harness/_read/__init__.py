"""Stage 1: reading and validating scenarios, plant descriptions and tables."""
