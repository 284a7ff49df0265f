within ColdLoop.Media.CO2;
function isentropicRise "Enthalpy gained in a reversible adiabatic compression"
  input Units.Pressure p_in;
  input Units.SpecificEnthalpy h_in;
  input Units.Pressure p_out;
  output Units.SpecificEnthalpy rise;
protected
  Real span;
  Real growth;
  Sample first;
  Sample last;
algorithm
  span := log(max(p_out, 1e5)/max(p_in, 1e5));
  first := flowWork_ph(p_in, h_in);
  growth := first.slope_x + first.slope_y*first.value;
  last := flowWork_ph(p_out, h_in + span*(first.value + 0.5*span*growth));
  rise := span*(0.5*(first.value + last.value)
    + span*(growth - last.slope_x - last.slope_y*last.value)*(1/12));
  rise := rise + 0.5*span*last.slope_y*(rise - span*(first.value + 0.5*span*growth));
  annotation (Documentation(info="<html>
<p>At constant entropy dh = p*v d(ln p), and p*v changes little on the way. A Taylor step predicts
the end, and the trapezoidal rule with its end correction, of fourth order, gives the integral. The
last line corrects for the predictor's miss. No table of entropy is needed.</p>
</html>"));
end isentropicRise;
