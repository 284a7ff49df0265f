"""A plant: an FMU, and a description of its sensors, actuators and valid ranges."""
