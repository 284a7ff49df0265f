within ColdLoop.Validation;
model Collector "Two flows that mix, beside a line at rest"
  BaseClasses.FlowSource lines[3](m_flow = {0.03, 0.01, 0}, h = {440e3, 480e3, 200e3});
  Components.Collector collector(n = 3);
  Components.Boundary sink(p = 28e5, h = 400e3);
equation
  for i in 1:3 loop
    connect(lines[i].port, collector.inlets[i]);
  end for;
  connect(collector.outlet, sink.port);
end Collector;
