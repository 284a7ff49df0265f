within ColdLoop.Validation;
model SuctionHeatExchanger "A clean exchanger, a fouled one, and one whose high side stands still"
  BaseClasses.FlowSource hot[3](m_flow = {0.4, 0.4, 0}, each h = 310e3);
  BaseClasses.FlowSource cold[3](each m_flow = 0.3, each h = 440e3);
  Components.SuctionHeatExchanger exchanger[3](
    each effectiveness = 0.4, each m_store = 4, each h_start = 300e3, fouling = {0, 0.5, 0});
  Components.Boundary valve[3](each p = 95e5, each h = 300e3);
  Components.Boundary suction[3](each p = 26.5e5, each h = 450e3);
equation
  for i in 1:3 loop
    connect(hot[i].port, exchanger[i].hotInlet);
    connect(exchanger[i].hotOutlet, valve[i].port);
    connect(cold[i].port, exchanger[i].coldInlet);
    connect(exchanger[i].coldOutlet, suction[i].port);
  end for;
end SuctionHeatExchanger;
