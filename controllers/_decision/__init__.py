"""Whether the outlet sensor is wrong. Each test has its hypothesis and thresholds in one file."""
