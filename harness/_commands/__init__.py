"""The public functions. Each takes its inputs through the five stages."""
