within ColdLoop.Media.CO2;
function surfaceRow "Evaluates a row of Tables.surfaces along enthalpy"
  input Integer row;
  input Integer j "Piece, from 0";
  input Real t "Position in the piece";
  output Sample point;
algorithm
  point := piece(
    Tables.surfaces[row, j + 1],
    Tables.surfaces[row, j + 2],
    Tables.surfaces[row, j + 3],
    Tables.surfaces[row, j + 4],
    t);
end surfaceRow;
