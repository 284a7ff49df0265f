within ColdLoop.Media.CO2;
function piece "One piece of a uniform cubic B-spline"
  input Real c0;
  input Real c1;
  input Real c2;
  input Real c3;
  input Real t "Position in the piece, from 0 to 1";
  output Sample point;
protected
  Real linear;
  Real square;
  Real cube;
algorithm
  linear := 0.5*(c2 - c0);
  square := 0.5*(c0 + c2) - c1;
  cube := (c3 - c0)*(1/6) + 0.5*(c1 - c2);
  point.value := c1 + square*(1/3) + t*(linear + t*(square + t*cube));
  point.slope_x := linear + t*(2*square + 3*t*cube);
  point.slope_y := 0;
end piece;
