"""What is done about a fault. Each kind changes one thing on the way to or from the loops."""

from controllers._protocol import Values

Diagnosis = dict[str, float]  # the controller's, which an accommodation reads and adds to


class Accommodation:
    """Changes nothing."""

    outlet_margin = 0.0  # K by which the loops take the outlet to be warmer, to speed the fans

    def readings(self, measured: Values, log: Diagnosis) -> Values:
        """What the loops believe, but for the outlet."""
        return measured

    def outlet_temperature(self, time: float, measured: Values, log: Diagnosis) -> float:
        return measured["T_gc_out"]

    def pressure_rise(self, time: float, measured: Values, curve: float, log: Diagnosis) -> float:
        return 0.0

    def commands(self, time: float, measured: Values, log: Diagnosis) -> Values:
        """In place of the loops' own."""
        return {}
