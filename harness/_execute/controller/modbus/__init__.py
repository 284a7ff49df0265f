"""A controller over Modbus TCP, called a box: a pack controller, a PLC, or a program."""
