"""The closed loop: sensors, controller, actuators and plant."""
