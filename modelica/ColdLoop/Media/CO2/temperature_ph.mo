within ColdLoop.Media.CO2;
function temperature_ph "Temperature at a pressure and an enthalpy"
  input Units.Pressure p;
  input Units.SpecificEnthalpy h;
  output Units.Temperature T;
protected
  Real log_p;
  Real depth;
  Real root;
  Real inside "Distance from the nearer edge of the dome";
  Sample singlePhase;
  Sample boiling;
  Sample bubble;
  Sample dew;
algorithm
  log_p := log(max(p, 1e5));
  singlePhase := surface(0, log_p, h);
  T := singlePhase.value;
  depth := log(Tables.p_critical) - log_p;
  if depth > 0 then
    root := sqrt(sqrt(depth))*(1/Tables.root_depth_step);
    bubble := curve(4, root);
    dew := curve(5, root);
    inside := min(h - bubble.value, dew.value - h);
    if inside > 0 then
      // Fading over 50 J/kg closes the few millikelvin between the two fits.
      boiling := curve(1, depth*(1/Tables.depth_step));
      T := T + min(inside*(1/50), 1)*(boiling.value - T);
    end if;
  end if;
end temperature_ph;
