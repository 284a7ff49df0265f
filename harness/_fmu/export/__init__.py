"""Exporting Modelica models as FMUs, cached by content."""
