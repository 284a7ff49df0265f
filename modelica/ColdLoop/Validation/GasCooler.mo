within ColdLoop.Validation;
model GasCooler "A fouled gas cooler at part air flow, which settles against a fixed valve"
  BaseClasses.FlowSource gas(m_flow = 0.2, h = 520e3);
  Components.GasCooler cooler(
    n = 5, V = 0.02, C_wall = 50e3, UA_refrigerant = 20e3, UA_air = 8e3, V_flow_rated = 6,
    p_start = 85e5, h_in_start = 520e3, h_out_start = 300e3);
  Components.Valve valve(A = 3.2e-6);
  Components.Boundary receiver(p = 38e5, h = 300e3);
  BaseClasses.FlowSource plug(m_flow = 0);
equation
  cooler.V_flow = 4.5;
  cooler.T_amb = 298.15;
  cooler.fouling = 0.2;
  valve.opening = 1;
  connect(gas.port, cooler.inlet);
  connect(cooler.outlet, valve.inlet);
  connect(valve.outlet, receiver.port);
  connect(cooler.relief, plug.port);
end GasCooler;
