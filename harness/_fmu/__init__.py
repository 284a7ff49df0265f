"""Exporting Modelica as an FMU, and stepping any FMU."""
