within ColdLoop.Validation;
model Junction "Two flows that mix"
  BaseClasses.FlowSource main(m_flow = 0.15, h = 540e3);
  BaseClasses.FlowSource branch(m_flow = 0.05, h = 480e3);
  Components.Junction junction;
  Components.Boundary sink(p = 90e5, h = 400e3);
equation
  connect(main.port, junction.main);
  connect(branch.port, junction.branch);
  connect(junction.outlet, sink.port);
end Junction;
