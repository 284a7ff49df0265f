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
  annotation (
    Icon(graphics = {
      Ellipse(extent = {{-70, -70}, {70, 70}}, fillColor = {205, 228, 242}, fillPattern = FillPattern.Solid),
      Text(extent = {{-300, -105}, {300, -145}}, textString = "%name")}),
    Documentation(info="<html>
<p>A <code>Vessel</code> with any number of ports, each of which may flow either way. It holds the vapour
of one suction level, and sets its pressure.</p>
<h4>Equations</h4>
<pre>
m_net = sum(m[i])
H_net = sum(max(m[i], 0)*h_in[i] + min(m[i], 0)*h)
</pre>
<p><code>m[i]</code> is the flow in through port <code>i</code>, and <code>h_in[i]</code> the enthalpy
that arrives there.</p>
<h4>Assumptions</h4>
<ul>
<li>The contents are well mixed. Liquid that enters evaporates in the superheated vapour, or else goes on
to the compressors: the header does not separate it.</li>
</ul>
<h4>Source</h4>
<p>Conservation of mass and energy.</p>
</html>"));
end SuctionHeader;
