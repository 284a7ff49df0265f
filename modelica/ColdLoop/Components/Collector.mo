within ColdLoop.Components;
model Collector "Several lines joining"
  parameter Integer n "Number of inlets";
  constant Units.MassFlowRate trickle = 1e-7 "With less flow than this, the inlets count alike";
  Interfaces.FluidPort inlets[n] "One for each line"
    annotation (Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
  Interfaces.FluidPort outlet "The mixed flow"
    annotation (Placement(transformation(extent = {{90, -10}, {110, 10}})));
  Units.MassFlowRate m_flow "Flow at the outlet";
  Units.SpecificEnthalpy h_out "Enthalpy at the outlet";
equation
  m_flow = sum(inlets[i].m_flow for i in 1:n);
  h_out = sum((inlets[i].m_flow + trickle)*inStream(inlets[i].h_outflow) for i in 1:n)
    /(m_flow + n*trickle);
  outlet.m_flow = -m_flow;
  outlet.h_outflow = h_out;
  for i in 1:n loop
    inlets[i].p = outlet.p;
    inlets[i].h_outflow = inStream(outlet.h_outflow);
  end for;
  annotation (
    Icon(graphics = {
      Polygon(points = {{-100, 60}, {100, 0}, {-100, -60}, {-100, 60}}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
      Text(extent = {{-300, -105}, {300, -145}}, textString = "%name")}),
    Documentation(info="<html>
<p>Joins <code>n</code> lines at one pressure, such as the discharges of a rack or the returns of its
cabinets.</p>
<h4>Equations</h4>
<pre>
m_flow = sum(m[i])
h_out = sum((m[i] + trickle)*h[i])/(m_flow + n*trickle)
</pre>
<p><code>m[i]</code> and <code>h[i]</code> are the flow and the enthalpy at inlet <code>i</code>.
<code>trickle</code> keeps <code>h_out</code> defined when nothing flows.</p>
<h4>Assumptions</h4>
<ul>
<li>Mixing is adiabatic and complete, with no storage and no pressure drop.</li>
<li>No inlet flows backwards. Where one may, use a <code>SuctionHeader</code>.</li>
</ul>
<h4>Source</h4>
<p>Conservation of mass and energy.</p>
</html>"));
end Collector;
