within ColdLoop.Media.CO2;
function dewPoint_p "Saturation temperature; above the critical pressure, the critical temperature"
  input Units.Pressure p;
  output Units.Temperature T;
protected
  Sample boiling;
algorithm
  boiling := curve(1, log(Tables.p_critical/min(max(p, 1e5), Tables.p_critical))*(1/Tables.depth_step));
  T := boiling.value;
end dewPoint_p;
