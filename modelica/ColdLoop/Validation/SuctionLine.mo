within ColdLoop.Validation;
model SuctionLine "Cold vapour on its way through a warm shop"
  BaseClasses.FlowSource feed(m_flow = 0.1, h = 445e3);
  Components.SuctionLine line(dp_rated = 0.3e5, m_rated = 0.1, rho_rated = 65, UA = 20, T_shop = 293.15);
  Components.Boundary header(p = 26.5e5, h = 460e3);
equation
  connect(feed.port, line.inlet);
  connect(line.outlet, header.port);
end SuctionLine;
