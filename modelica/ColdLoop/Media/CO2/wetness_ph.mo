within ColdLoop.Media.CO2;
function wetness_ph "Share of the mass that is liquid, below the critical pressure"
  input Units.Pressure p;
  input Units.SpecificEnthalpy h;
  output Units.Fraction wetness;
protected
  Saturation sat;
algorithm
  sat := saturation_p(p);
  wetness := min(max((sat.h_vapour - h)/max(sat.h_vapour - sat.h_liquid, 5e3), 0), 1);
end wetness_ph;
