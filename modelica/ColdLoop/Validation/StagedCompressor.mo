within ColdLoop.Validation;
model StagedCompressor "At half, once and twice the best pressure ratio"
  Components.Boundary suction[3](each p = 15e5, each h = 450e3);
  Components.StagedCompressor compressor[3](
    each displacement = 1e-4, each efficiency = 0.7, each best_ratio = 2.5);
  Components.Boundary discharge[3](p = {18.75e5, 37.5e5, 75e5}, each h = 500e3);
equation
  for i in 1:3 loop
    compressor[i].speed = 1;
    compressor[i].wear = 0;
    connect(suction[i].port, compressor[i].inlet);
    connect(compressor[i].outlet, discharge[i].port);
  end for;
end StagedCompressor;
