"""Looking for the case that breaks an expectation."""
