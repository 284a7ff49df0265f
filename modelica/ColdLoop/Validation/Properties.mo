within ColdLoop.Validation;
model Properties "The medium at a given point"
  input Units.Pressure p(start = 80e5) "Pressure";
  input Units.SpecificEnthalpy h(start = 300e3) "Enthalpy";
  input Units.Pressure p_discharge(start = 90e5) "End of an isentropic compression";
  output Units.Temperature T = state.T "Temperature";
  output Units.Density rho = state.rho "Density";
  output Real drho_dp = state.drho_dp "Derivative of density at constant enthalpy";
  output Real drho_dh = state.drho_dh "Derivative of density at constant pressure";
  output Units.SpecificEnthalpy h_liquid = sat.h_liquid "Enthalpy on the bubble line";
  output Units.SpecificEnthalpy h_vapour = sat.h_vapour "Enthalpy on the dew line";
  output Units.SpecificEnthalpy rise = Media.CO2.isentropicRise(p, h, p_discharge)
    "Enthalpy gained in the compression";
protected
  Media.CO2.State state "Properties at the point";
  Media.CO2.Saturation sat "Saturation at its pressure";
equation
  state = Media.CO2.state_ph(p, h);
  sat = Media.CO2.saturation_p(p);
end Properties;
