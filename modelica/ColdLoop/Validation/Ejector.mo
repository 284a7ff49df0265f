within ColdLoop.Validation;
model Ejector "A lift from 28 to 36 bar: on a hot day, near the critical point, and stalled in winter"
  Components.Boundary gasCooler[3](p = {100e5, 76e5, 45e5}, h = {310e3, 280e3, 215e3});
  Components.Boundary suction[3](each p = 28e5, each h = 450e3);
  Components.Ejector ejector[3](each A = 1e-5, each efficiency = 0.25, each opening = 0.5);
  Components.Boundary receiver[3](each p = 36e5, each h = 300e3);
equation
  for i in 1:3 loop
    connect(gasCooler[i].port, ejector[i].motive);
    connect(suction[i].port, ejector[i].suction);
    connect(ejector[i].outlet, receiver[i].port);
  end for;
end Ejector;
