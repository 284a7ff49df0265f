within ColdLoop.Media.CO2;
record State "Properties at a pressure and an enthalpy"
  Units.Temperature T "Temperature";
  Units.Density rho "Density";
  Real drho_dp(unit = "s2/m2") "Derivative of density at constant enthalpy";
  Real drho_dh(unit = "kg.s2/m5") "Derivative of density at constant pressure";
end State;
