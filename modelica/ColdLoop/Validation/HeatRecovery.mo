within ColdLoop.Validation;
model HeatRecovery "Discharge gas at 90 bar, with full and with half demand"
  BaseClasses.FlowSource gas[2](each m_flow = 0.2, each h = 530e3);
  Components.HeatRecovery exchanger[2](each T_water = 303.15);
  Components.Boundary gasCooler[2](each p = 90e5, each h = 400e3);
equation
  for i in 1:2 loop
    exchanger[i].demand = 1/i;
    connect(gas[i].port, exchanger[i].inlet);
    connect(exchanger[i].outlet, gasCooler[i].port);
  end for;
end HeatRecovery;
