within ColdLoop.Validation;
model BypassValve "A quarter bypassed, with enough hot gas and with too little"
  BaseClasses.FlowSource compressors[2](m_flow = {0.2, 0.02}, each h = 520e3);
  Components.BypassValve valve[2];
  Components.Boundary hotEnd[2](each p = 90e5, each h = 480e3);
  Components.Boundary coldEnd[2](each p = 90e5, each h = 280e3);
  BaseClasses.FlowSource draw[2](each m_flow = -0.2);
equation
  for i in 1:2 loop
    valve[i].opening = 0.25;
    connect(compressors[i].port, valve[i].inlet);
    connect(valve[i].toCooler, hotEnd[i].port);
    connect(coldEnd[i].port, valve[i].fromCooler);
    connect(valve[i].outlet, draw[i].port);
  end for;
end BypassValve;
