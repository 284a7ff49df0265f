within ColdLoop.Validation;
model Valve "A valve of Kv 0.8, with 52 bar across it, with 0.5 bar, and backwards"
  Components.Boundary upstream[3](each p = 90e5, each h = 290e3);
  Components.Valve valve[3](each A = 0.8/36000);
  Components.Boundary downstream[3](p = {38e5, 89.5e5, 95e5}, each h = 400e3);
equation
  for i in 1:3 loop
    valve[i].opening = 0.3;
    connect(upstream[i].port, valve[i].inlet);
    connect(valve[i].outlet, downstream[i].port);
  end for;
end Valve;
