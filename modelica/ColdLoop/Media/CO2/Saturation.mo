within ColdLoop.Media.CO2;
record Saturation "The two phases in equilibrium"
  Units.Temperature T "Saturation temperature";
  Units.SpecificEnthalpy h_liquid "Enthalpy on the bubble line";
  Units.SpecificEnthalpy h_vapour "Enthalpy on the dew line";
  Units.Density rho_liquid "Density on the bubble line";
  Units.Density rho_vapour "Density on the dew line";
end Saturation;
