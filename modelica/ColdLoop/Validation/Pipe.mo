within ColdLoop.Validation;
model Pipe "A clear and a half-blocked liquid line, at 1.5 times the rated flow"
  BaseClasses.FlowSource feed[2](each m_flow = 0.3, each h = 200e3);
  Components.Pipe pipe[2](each dp_rated = 0.2e5, each m_rated = 0.2, each rho_rated = 800, blockage = {0, 0.5});
  Components.Boundary sink[2](each p = 38e5, each h = 200e3);
equation
  for i in 1:2 loop
    connect(feed[i].port, pipe[i].inlet);
    connect(pipe[i].outlet, sink[i].port);
  end for;
end Pipe;
