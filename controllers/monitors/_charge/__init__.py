"""The virtual charge sensor."""

from controllers.monitors._charge.gauge import storage
from controllers.monitors._charge.sensor import ChargeSensor

__all__ = ["ChargeSensor", "storage"]
