within ColdLoop.Media.CO2;
function state_ph "All that a control volume needs, at a pressure and an enthalpy"
  input Units.Pressure p;
  input Units.SpecificEnthalpy h;
  output State state;
protected
  Sample pv;
  Real inverse;
algorithm
  pv := flowWork_ph(p, h);
  inverse := 1/pv.value;
  state.T := temperature_ph(p, h);
  state.rho := max(p, 1e5)*inverse;
  state.drho_dp := (1 - pv.slope_x*inverse)*inverse;
  state.drho_dh := -state.rho*pv.slope_y*inverse;
end state_ph;
