within ColdLoop.Media.CO2;
function flowWork_ph "p*v, with its slopes along the logarithm of pressure and along enthalpy"
  input Units.Pressure p;
  input Units.SpecificEnthalpy h;
  output Sample pv;
protected
  Real log_p;
  Real depth;
  Real beyond "Negative above the critical pressure, where it sinks the dome out of sight";
  Real excess "Of the mixture's p*v over the single phase's";
  Real width;
  Real share;
  Real rounding;
  Sample singlePhase;
  Sample slope;
  Sample origin;
algorithm
  log_p := log(max(p, 1e5));
  singlePhase := surface(1, log_p, h);
  pv.value := singlePhase.value;
  pv.slope_x := singlePhase.slope_x*(1/Tables.log_p_step);
  pv.slope_y := singlePhase.slope_y*(1/Tables.h_step);
  depth := log(Tables.p_critical) - log_p;
  if depth > -0.01 then
    slope := curve(2, depth*(1/Tables.depth_step));
    origin := curve(3, depth*(1/Tables.depth_step));
    beyond := min(depth, 0);
    excess := slope.value*(h - origin.value) - 2e6*beyond*beyond - pv.value;
    width := 3e-6*p;
    if excess > -width then
      share := min((excess + width)/(2*width), 1);
      rounding := width*share*(1 - share);
      pv.value := pv.value + share*excess + rounding;
      pv.slope_x := pv.slope_x + rounding + share*(4e6*beyond - pv.slope_x
        - (slope.slope_x*(h - origin.value) - slope.value*origin.slope_x)*(1/Tables.depth_step));
      pv.slope_y := pv.slope_y + share*(slope.value - pv.slope_y);
    end if;
  end if;
  annotation (Documentation(info="<html>
<p>Along an isobar, specific volume is convex in enthalpy and linear inside the dome. So it is the
greater of the single-phase surface and the dome's line, and no gap can open at a phase boundary.
The corner between the two is rounded, which keeps the slopes continuous. The slopes are those of
the value itself: this is what conserves mass.</p>
</html>"));
end flowWork_ph;
