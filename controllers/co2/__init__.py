"""CO2 property conversions from tables fitted to CoolProp, valid from 7 to 140 bar.

Everything is SI: Pa (absolute), K, J/kg on the IIR reference, kg/m³. A NaN gives a NaN.
"""

from controllers.co2._properties import (
    Saturation,
    density,
    enthalpy,
    outlet_enthalpy,
    saturation,
    saturation_pressure,
    temperature,
)
from controllers.co2._splines import P_CRITICAL

__all__ = [
    "P_CRITICAL",
    "Saturation",
    "density",
    "enthalpy",
    "outlet_enthalpy",
    "saturation",
    "saturation_pressure",
    "temperature",
]
