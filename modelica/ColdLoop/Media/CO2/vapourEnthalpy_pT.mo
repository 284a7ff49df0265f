within ColdLoop.Media.CO2;
function vapourEnthalpy_pT "Enthalpy of superheated vapour; at or below saturation, that of the dew point"
  input Units.Pressure p;
  input Units.Temperature T;
  output Units.SpecificEnthalpy h;
protected
  Saturation sat;
  Real superheat;
  Real first "A guess of the enthalpy beyond the dew point";
  Real second "A better one";
  Real reached_first "The superheat at the first guess";
  Real reached_second;
algorithm
  sat := saturation_p(p);
  superheat := max(T - sat.T, 0.01);
  first := 800*superheat;
  reached_first := max(temperature_ph(p, sat.h_vapour + first) - sat.T, 0.001);
  second := first*superheat/reached_first;
  reached_second := max(temperature_ph(p, sat.h_vapour + second) - sat.T, 0.001);
  h := sat.h_vapour + second
    + (superheat - reached_second)*(second - first)/max(reached_second - reached_first, 0.01*superheat);
  annotation (Documentation(info="<html>
<p>Two secant steps from the dew point. The first guess takes a specific heat that is too low for any state, so
that the second differs from it.</p>
</html>"));
end vapourEnthalpy_pT;
