"""Loading a controller, and holding it to the protocol."""
