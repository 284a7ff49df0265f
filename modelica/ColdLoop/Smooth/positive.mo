within ColdLoop.Smooth;
function positive "max(x, 0) with the corner rounded between -width and width"
  input Real x;
  input Real width;
  output Real y;
algorithm
  if x >= width then
    y := x;
  elseif x > -width then
    y := (x + width)*(x + width)/(4*width);
  else
    y := 0;
  end if;
end positive;
