within ColdLoop.Media.CO2;
function density_ph "Density at a pressure and an enthalpy"
  input Units.Pressure p;
  input Units.SpecificEnthalpy h;
  output Units.Density rho;
protected
  Sample pv;
algorithm
  pv := flowWork_ph(p, h);
  rho := max(p, 1e5)/pv.value;
end density_ph;
