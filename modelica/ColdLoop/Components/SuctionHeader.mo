within ColdLoop.Components;
model SuctionHeader "The suction line and accumulator, in which flows mix"
  extends Interfaces.Vessel;
  parameter Integer n_ports = 2 "Number of pipes";
  parameter Units.SpecificEnthalpy h_start "Initial enthalpy";
  Interfaces.FluidPort ports[n_ports] "One for each pipe"
    annotation (Placement(transformation(extent = {{-10, -10}, {10, 10}})));
protected
  Units.Power H_flow[n_ports] "Enthalpy flow in through each port";
initial equation
  h = h_start;
equation
  for i in 1:n_ports loop
    ports[i].p = p;
    ports[i].h_outflow = h;
    H_flow[i] = max(ports[i].m_flow, 0)*inStream(ports[i].h_outflow) + min(ports[i].m_flow, 0)*h;
  end for;
  m_net = sum(ports[i].m_flow for i in 1:n_ports);
  H_net = sum(H_flow);
  annotation (Icon(graphics = {
    Ellipse(extent = {{-70, -70}, {70, 70}}, fillColor = {205, 228, 242}, fillPattern = FillPattern.Solid),
    Text(extent = {{-300, -105}, {300, -145}}, textString = "%name")}));
end SuctionHeader;
