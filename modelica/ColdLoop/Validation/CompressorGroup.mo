within ColdLoop.Validation;
model CompressorGroup "One compressor with two sheets and an inverter, and a worn one without, at three pressures"
  parameter Real low[27] = {
    0.3, 0, -2e-3, 0, 0, 0, 0, 0, 0, 0, 8e3, 0, 300, 0, 0, 0, 0, 0, 0, 0, 20e5, 35e5, 45e5, 73.8e5, 10, 0, 5e-3};
  parameter Real high[27] = {
    0.32, 0, -1e-3, 0, 0, 0, 0, 0, 0, 0, 5e3, 0, 170, 0, 0, 0, 0, 0, 0, 0, 20e5, 35e5, 73.8e5, 120e5, 10, 0, 5e-3};
  Components.Boundary suction[3](each p = 26.5e5, each h = 470e3);
  Components.CompressorGroup group[3](
    each n = 2, each displacement = {5e-3, 2e-3}, each lowest = {0.6, 1}, each highest = {1.4, 1},
    each subcritical = {{if i == 1 then low[k] else 0 for k in 1:27} for i in 1:2},
    each transcritical = {{if i == 1 then high[k] else 0 for k in 1:27} for i in 1:2},
    each efficiency = 0.65, each best_ratio = 2.8, each clearance = 0.1,
    each command = {0.5, 0.5}, each wear = {0, 0.2});
  Components.Boundary discharge[3](p = {60e5, 73.8e5, 130e5}, each h = 500e3);
equation
  for i in 1:3 loop
    connect(suction[i].port, group[i].inlet);
    connect(group[i].outlet, discharge[i].port);
  end for;
end CompressorGroup;
