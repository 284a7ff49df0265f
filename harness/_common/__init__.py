"""What every stage uses: errors, units, text, validation and output files."""
