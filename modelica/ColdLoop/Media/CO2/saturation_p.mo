within ColdLoop.Media.CO2;
function saturation_p "Bubble and dew point; above the critical pressure, the critical point"
  input Units.Pressure p;
  output Saturation sat;
protected
  Real p_sat;
  Real depth;
  Real root;
  Sample T;
  Sample slope;
  Sample origin;
  Sample bubble;
  Sample dew;
algorithm
  p_sat := min(max(p, 1e5), Tables.p_critical);
  depth := log(Tables.p_critical/p_sat);
  root := sqrt(sqrt(depth))*(1/Tables.root_depth_step);
  T := curve(1, depth*(1/Tables.depth_step));
  slope := curve(2, depth*(1/Tables.depth_step));
  origin := curve(3, depth*(1/Tables.depth_step));
  bubble := curve(4, root);
  dew := curve(5, root);
  sat.T := T.value;
  sat.h_liquid := bubble.value;
  sat.h_vapour := dew.value;
  sat.rho_liquid := p_sat/(slope.value*(bubble.value - origin.value));
  sat.rho_vapour := p_sat/(slope.value*(dew.value - origin.value));
end saturation_p;
