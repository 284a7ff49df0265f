within ColdLoop.Validation;
model Distributor "Two branches that draw from one line"
  Components.Boundary receiver(p = 38e5, h = 205e3);
  Components.Distributor distributor(n = 2);
  BaseClasses.FlowSource branches[2](m_flow = {-0.03, -0.01});
equation
  connect(receiver.port, distributor.inlet);
  for i in 1:2 loop
    connect(distributor.outlets[i], branches[i].port);
  end for;
end Distributor;
