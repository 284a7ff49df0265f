within ColdLoop.Media.CO2;
function surface "Evaluates a single-phase surface; x is the logarithm of pressure, y enthalpy"
  input Integer half "0 for temperature, 1 for p*v";
  input Real log_p;
  input Units.SpecificEnthalpy h;
  output Sample point;
protected
  Real x;
  Real y;
  Integer i;
  Integer j;
  Integer offset;
  Sample row1;
  Sample row2;
  Sample row3;
  Sample row4;
  Sample values;
  Sample slopes;
algorithm
  x := (log_p - Tables.log_p_min)*(1/Tables.log_p_step);
  y := (h - Tables.h_min)*(1/Tables.h_step);
  i := integer(min(max(x, 0), Tables.n_p - 1));
  j := integer(min(max(y, 0), Tables.n_h - 1));
  offset := half*(Tables.n_p + 3) + i;
  row1 := surfaceRow(offset + 1, j, y - j);
  row2 := surfaceRow(offset + 2, j, y - j);
  row3 := surfaceRow(offset + 3, j, y - j);
  row4 := surfaceRow(offset + 4, j, y - j);
  values := piece(row1.value, row2.value, row3.value, row4.value, x - i);
  slopes := piece(row1.slope_x, row2.slope_x, row3.slope_x, row4.slope_x, x - i);
  point.value := values.value;
  point.slope_x := values.slope_x;
  point.slope_y := slopes.value;
end surface;
