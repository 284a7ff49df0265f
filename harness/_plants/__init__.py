"""The shipped plants, one folder each. docs/architecture.md says what a folder may hold."""
