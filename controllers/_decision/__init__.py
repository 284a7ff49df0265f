"""What is wrong. Each test has its hypothesis and the reasons for its thresholds in one file."""
