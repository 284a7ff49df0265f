within ColdLoop.Validation;
model SuctionHeader "A warm and a wet inflow, which together exceed the outflow"
  // With literal flows, the resolveLoops pass of OpenModelica 1.27 gets the energy balance wrong.
  parameter Units.MassFlowRate m_flow[3] = {0.02, 0.01, -0.027} "Flows into the header";
  BaseClasses.FlowSource lines[3](m_flow = m_flow, h = {500e3, 420e3, 300e3});
  Components.SuctionHeader header(V = 0.25, n_ports = 3, p_start = 26.5e5, h_start = 460e3);
equation
  for i in 1:3 loop
    connect(lines[i].port, header.ports[i]);
  end for;
end SuctionHeader;
