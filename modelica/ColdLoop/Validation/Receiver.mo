within ColdLoop.Validation;
model Receiver "A receiver that slowly fills, while gas and liquid are drawn"
  BaseClasses.FlowSource feed(m_flow = 0.02, h = 290e3);
  Components.Receiver receiver(V = 0.13, p_start = 38e5, level_start = 0.4);
  BaseClasses.FlowSource gas(m_flow = -0.006);
  BaseClasses.FlowSource liquid(m_flow = -0.005);
equation
  connect(feed.port, receiver.inlet);
  connect(receiver.gas[1], gas.port);
  connect(receiver.liquid[1], liquid.port);
end Receiver;
