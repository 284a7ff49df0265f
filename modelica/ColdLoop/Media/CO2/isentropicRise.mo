within ColdLoop.Media.CO2;
function isentropicRise "Enthalpy gained in a reversible adiabatic compression"
  input Units.Pressure p_in;
  input Units.SpecificEnthalpy h_in;
  input Units.Pressure p_out;
  output Units.SpecificEnthalpy rise;
protected
  Real span;
  Real to_middle "Predicted rise, halfway";
  Real to_end "Predicted rise";
  Real halfway "p*v there, corrected for the prediction's miss";
  Sample first;
  Sample middle;
  Sample last;
algorithm
  span := log(max(p_out, 1e5)/max(p_in, 1e5));
  first := flowWork_ph(p_in, h_in);
  to_middle := 0.5*span*first.value;
  middle := flowWork_ph(sqrt(max(p_in*p_out, 1e10)), h_in + to_middle);
  to_end := span*(middle.value + middle.slope_y*0.25*span*(middle.value - first.value));
  last := flowWork_ph(p_out, h_in + to_end);
  halfway := middle.value
    + middle.slope_y*(span*(5*first.value + 8*middle.value - last.value)*(1/24) - to_middle);
  rise := span*(first.value + 4*halfway + last.value)*(1/6);
  rise := rise + span*last.slope_y*(rise - to_end)*(1/6);
  annotation (Documentation(info="<html>
<p>At constant entropy dh = p*v d(ln p), and p*v changes little on the way, so Simpson's rule gives
the integral and no table of entropy is needed. No slope is taken at the inlet: a compressor of flash
gas draws from the dew line, where the slopes have a corner.</p>
</html>"));
end isentropicRise;
