"""The evaporator benchmark of Izadi-Zamanabadi et al. (2012)."""
