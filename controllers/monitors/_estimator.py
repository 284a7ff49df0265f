"""The two-fold Kalman state estimator of Pintér (2019), chapter 6, on the model of section 3.4.3.

The inner fold is a linear Kalman filter at every sample. Every 100 s, the outer fold draws the
weakly observed states towards equilibrium, applies the soft constraints, and linearizes anew.
"""

import math

import numpy as np

from controllers import co2
from controllers._protocol import NOTHING, Signal, Values
from controllers._settings import Settings

OUTER_INTERVAL = 100.0  # s
T_PRESSURE, T_AIR = 0.5, 150.0  # s; time constants of the projected pressures, and of the air
AIR_HEAT = 1200.0  # J/(m³ K)
DRAUGHT = 0.1  # share of the air flow that is left with the fans off
KEPT_DENSITY, KEPT_AIR = 0.95, 0.5  # ξ of equation 6.3

# States: p, h and ρ of the gas cooler, its air; p, h and ρ of the receiver; h less the outlet's.
P_GC, H_GC, RHO_GC, T_A, P_REC, H_REC, RHO_REC, DROP = range(8)
_STATE_SCALE = np.array([1e5, 1e3, 1, 1, 1e5, 1e3, 1, 1e3])
_PROCESS_NOISE = np.diag(np.square([0.5, 0.5, 0.3, 0.05, 0.2, 0.1, 0.3, 0.5]))
# Outputs: the two pressures, the outlet's and the receiver's enthalpy, and equation 3.43's rule.
_OUTPUTS = np.eye(8)[[P_GC, H_GC, P_REC, H_REC, H_GC]]
_OUTPUTS[1, DROP] = -1
_OUTPUT_SCALE = np.array([1e5, 1e3, 1e5, 1e3, 1e3])
_MEASUREMENT_NOISE = np.diag(np.square([0.17, 2, 0.17, 0.5, 4]))


def soft_maximum(value: float, limit: float, overshoot: float) -> float:
    """Equation 6.4: a value may pass its limit by up to half of `overshoot`, and then returns to it."""
    if value <= limit:
        return value
    weight = (value - limit) / (2 * overshoot)
    return max(limit, (1 - weight) * value + weight * limit)


def soft_minimum(value: float, limit: float, overshoot: float) -> float:
    return -soft_maximum(-value, -limit, overshoot)


class StateEstimator:
    signals = {
        "h_gc_mean_estimate": Signal(
            "J/kg", "Mean enthalpy in the gas cooler, by the Kalman filter"
        ),
        "h_gc_out_estimate": Signal("J/kg", "Gas cooler outlet enthalpy, by the Kalman filter"),
        "h_rec_estimate": Signal("J/kg", "Mean enthalpy in the receiver, by the Kalman filter"),
        "T_gc_air_estimate": Signal(
            "K", "Virtual air temperature in the gas cooler, by the Kalman filter"
        ),
    }

    def __init__(self, sample_time: float, settings: Settings) -> None:
        self._sample_time, self._sizes = sample_time, settings.estimator
        self._point = np.full(8, np.nan)
        self._deviation = np.zeros(8)  # from the point, in units of the scales
        self._covariance = 100 * _PROCESS_NOISE
        self._due = -math.inf

    def step(self, time: float, measured: Values, used: Values = NOTHING) -> Values:
        inputs, outputs = self._convert(measured, used.get("T_gc_out", measured["T_gc_out"]))
        if np.isfinite(inputs).all() and np.isfinite(outputs).all():
            if time >= self._due:
                self._due = time + OUTER_INTERVAL
                self._select_point(inputs, outputs)
            self._filter(inputs, outputs)
        state = self._point + self._deviation * _STATE_SCALE
        values = state[H_GC], state[H_GC] - state[DROP], state[H_REC], state[T_A]
        return dict(zip(self.signals, values, strict=True))

    def _convert(self, measured: Values, T_gc_out: float) -> tuple[np.ndarray, np.ndarray]:
        """The model's inputs (flows, air and boundary enthalpies) and its five measured outputs."""
        sizes = self._sizes
        p_gc, p_rec, p_mt = measured["p_gc"], measured["p_rec"], measured["p_mt"]
        h_in, h_out = co2.enthalpy(p_gc, measured["T_gc_in"]), co2.outlet_enthalpy(p_gc, T_gc_out)
        phases = co2.saturation(p_rec)
        # Without a level sensor, the thesis too takes a plausible constant.
        level = measured["level_rec"]
        level = 0.5 if math.isnan(level) else min(max(level, 0), 1)
        liquid, vapour = level * phases.rho_liquid, (1 - level) * phases.rho_vapour
        h_rec = (liquid * phases.h_liquid + vapour * phases.h_vapour) / (liquid + vapour)
        rho_mt = co2.density(
            p_mt, co2.enthalpy(p_mt, max(measured["T_mt_suction"], co2.saturation(p_mt).T + 0.1))
        )
        inputs = [
            measured["hp_valve"] * sizes.A_hp_valve * math.sqrt(abs(co2.density(p_gc, h_out))),
            measured["mt_compressor"] * sizes.swept_mt * rho_mt,
            measured["it_compressor"] * sizes.swept_it * phases.rho_vapour,
            measured["receiver_valve"]
            * sizes.A_receiver_valve
            * math.sqrt(abs(phases.rho_vapour * (p_rec - p_mt))),
            measured["fan"],
            measured["T_amb"],
            h_in,
            phases.h_vapour,
            phases.h_liquid,
        ]
        return np.array(inputs), np.array([p_gc, h_out, p_rec, h_rec, (h_in + 2 * h_out) / 3])

    def _air(self, x: np.ndarray, u: np.ndarray) -> tuple[float, float]:
        """The air's heat capacity rate, and the temperature that it tends to (equation 3.14)."""
        capacity = AIR_HEAT * self._sizes.V_flow_fan * (DRAUGHT + (1 - DRAUGHT) * u[4])
        ratio = capacity / (self._sizes.UA_gc_air * (0.2 + 0.8 * u[4]))
        return capacity, (co2.temperature(x[P_GC], x[H_GC]) + ratio * u[5]) / (ratio + 1)

    def _rates(self, x: np.ndarray, u: np.ndarray) -> np.ndarray:
        """Equation 3.38, with the signs of the balances and each enthalpy taken from its own level."""
        valve, m_mt, m_it, m_receiver_valve, _, T_amb, h_in, h_vapour, h_liquid = u
        m_in, m_out = m_mt + m_it, valve * math.sqrt(max(x[P_GC] - x[P_REC], 1e4))
        m_gas, m_liquid = m_it + m_receiver_valve, m_mt - m_receiver_valve
        capacity, T_air = self._air(x, u)
        heating = m_in * (h_in - x[H_GC]) + m_out * x[DROP] - capacity * (x[T_A] - T_amb)
        flashing = (
            m_out * (x[H_GC] - x[DROP] - x[H_REC])
            - m_gas * (h_vapour - x[H_REC])
            - m_liquid * (h_liquid - x[H_REC])
        )

        def towards_pressure(p: float, h: float, rho: float) -> float:
            here = co2.density(p, h)
            return (rho - here) / ((co2.density(p + 2e4, h) - here) / 2e4) / T_PRESSURE

        V_gc, V_rec = self._sizes.V_gc, self._sizes.V_rec
        return np.array(
            [
                towards_pressure(*x[P_GC : RHO_GC + 1]),
                heating / (V_gc * x[RHO_GC]),
                (m_in - m_out) / V_gc,
                (T_air - x[T_A]) / T_AIR,
                towards_pressure(*x[P_REC : RHO_REC + 1]),
                flashing / (V_rec * x[RHO_REC]),
                (m_out - m_gas - m_liquid) / V_rec,
                0.0,
            ]
        )

    def _select_point(self, inputs: np.ndarray, outputs: np.ndarray) -> None:
        p_gc, h_out, p_rec, h_rec, h_gc = outputs
        rho_gc, rho_rec = co2.density(p_gc, h_gc), co2.density(p_rec, h_rec)
        settled = np.array([p_gc, h_gc, rho_gc, 0, p_rec, h_rec, rho_rec, h_gc - h_out])
        x = self._point + self._deviation * _STATE_SCALE
        if not np.isfinite(x).all():
            x, self._covariance = settled, 100 * _PROCESS_NOISE
            x[T_A] = self._air(x, inputs)[1]
        T_amb, h_liquid = inputs[5], inputs[8]
        for density in (RHO_GC, RHO_REC):
            blended = KEPT_DENSITY * x[density] + (1 - KEPT_DENSITY) * settled[density]
            x[density] = max(soft_minimum(blended, 20, 10), 5)
        blended = KEPT_AIR * x[T_A] + (1 - KEPT_AIR) * self._air(x, inputs)[1]
        x[T_A] = soft_minimum(blended, T_amb, 2)
        x[H_REC] = soft_maximum(soft_minimum(x[H_REC], h_liquid, 10e3), max(h_out, h_liquid), 10e3)
        self._point, self._inputs, self._deviation = x, inputs, np.zeros(8)
        self._linearize()
        self._stable = False

    def _linearize(self) -> None:
        """Equation 6.1. The derivatives at the point are kept as an extra input; the thesis drops them."""
        from scipy.linalg import expm

        x, u = self._point, self._inputs
        rates = self._rates(x, u)
        steps = 1e-4 * np.abs(u) + 1e-7
        by_state = [
            (self._rates(x + 0.01 * step, u) - rates) / 0.01 for step in np.diag(_STATE_SCALE)
        ]
        by_input = [(self._rates(x, u + step) - rates) / step.sum() for step in np.diag(steps)]
        continuous = np.column_stack([*by_state, *by_input, rates]) / _STATE_SCALE[:, None]
        extended = np.vstack([continuous, np.zeros((len(u) + 1, continuous.shape[1]))])
        self._A, self._B = np.split(expm(extended * self._sample_time)[:8], [8], axis=1)

    def _filter(self, inputs: np.ndarray, outputs: np.ndarray) -> None:
        """Equation 6.2. At a new point, updates are discarded until the filter is stable there."""
        predicted = self._A @ self._deviation + self._B @ np.append(inputs - self._inputs, 1)
        covariance = self._A @ self._covariance @ self._A.T + _PROCESS_NOISE * self._sample_time
        innovation = (outputs - _OUTPUTS @ self._point) / _OUTPUT_SCALE - _OUTPUTS @ predicted
        innovation_covariance = _OUTPUTS @ covariance @ _OUTPUTS.T + _MEASUREMENT_NOISE
        gain = np.linalg.solve(innovation_covariance, _OUTPUTS @ covariance).T
        closed = self._A - gain @ _OUTPUTS @ self._A
        self._stable = self._stable or np.abs(np.linalg.eigvals(closed)).max() < 1
        if self._stable:
            self._deviation = predicted + gain @ innovation
        covariance -= gain @ innovation_covariance @ gain.T
        self._covariance = (covariance + covariance.T) / 2
