within ColdLoop.Validation;
model Evaporator "A coil that settles with superheat, and one that floods"
  BaseClasses.FlowSource feed[2](m_flow = {0.02, 0.05}, each h = 210e3);
  Components.Evaporator coil[2](
    each UA_air = 1000, each UA_boiling = 1200, each UA_dry = 75, each C_wall = 10e3, each m_full = 1);
  Components.Boundary suction[2](each p = 28e5, each h = 440e3);
  BaseClasses.FixedAir air[2](each T = 278.15);
equation
  for i in 1:2 loop
    coil[i].icing = 0.2;
    connect(feed[i].port, coil[i].inlet);
    connect(coil[i].outlet, suction[i].port);
    connect(coil[i].air, air[i].port);
  end for;
end Evaporator;
