within ColdLoop.Smooth;
function step "Rises from 0 at x = 0 to 1 at x = 1, with a level start and end"
  input Real x;
  output Real y;
algorithm
  y := min(max(x, 0), 1);
  y := y*y*(3 - 2*y);
end step;
