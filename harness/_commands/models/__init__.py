"""Linear models: of the FMU, and identified from data."""
