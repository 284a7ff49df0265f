within ColdLoop.Media.CO2;
record Sample "A spline's value, and its slopes per knot spacing"
  Real value;
  Real slope_x;
  Real slope_y;
end Sample;
