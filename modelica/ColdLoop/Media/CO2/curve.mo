within ColdLoop.Media.CO2;
function curve "Evaluates a row of Tables.curves; the end pieces extrapolate"
  input Integer row;
  input Real x "Position in knot spacings";
  output Sample point;
protected
  Integer i;
algorithm
  i := integer(min(max(x, 0), Tables.n_curve - 1));
  point := piece(
    Tables.curves[row, i + 1],
    Tables.curves[row, i + 2],
    Tables.curves[row, i + 3],
    Tables.curves[row, i + 4],
    x - i);
end curve;
