within ColdLoop.Smooth;
function root "sqrt(x) for x well above width, zero for negative x, and a finite slope between"
  input Real x;
  input Real width;
  output Real y;
algorithm
  if x > 0 then
    y := x/sqrt(sqrt(x*x + width*width));
  else
    y := 0;
  end if;
end root;
