"""The closed loop. It knows a plant only by its description."""
