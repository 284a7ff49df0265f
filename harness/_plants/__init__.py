"""The shipped plants, one folder each. docs/reference/architecture.md says what a folder may hold."""
