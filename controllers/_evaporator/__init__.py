"""Superheat control of the evaporator benchmark (Izadi-Zamanabadi et al. 2012)."""
