within ColdLoop.Media;
function saturatedAir "Water that a kilogram of air holds at 1 atm, by Magnus's formula"
  input Units.Temperature T;
  output Real x(unit = "1");
algorithm
  x := 3.8e-3*exp(17.62*(T - 273.15)/(T - 30.03));
end saturatedAir;
