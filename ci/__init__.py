"""The project's own nightly checks and benchmarks. They are not installed."""
