within ColdLoop.Components;
model Junction "Two discharge lines joining"
  Interfaces.FluidPort main "The line whose enthalpy holds when nothing flows"
    annotation (Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
  Interfaces.FluidPort branch "The other line"
    annotation (Placement(transformation(extent = {{-10, 90}, {10, 110}})));
  Interfaces.FluidPort outlet "The mixed flow"
    annotation (Placement(transformation(extent = {{90, -10}, {110, 10}})));
equation
  main.p = outlet.p;
  branch.p = outlet.p;
  main.m_flow + branch.m_flow + outlet.m_flow = 0;
  outlet.h_outflow = inStream(main.h_outflow) + branch.m_flow/max(-outlet.m_flow, 1e-9)
    *(inStream(branch.h_outflow) - inStream(main.h_outflow));
  main.h_outflow = inStream(outlet.h_outflow);
  branch.h_outflow = inStream(outlet.h_outflow);
  annotation (
    Icon(graphics = {
      Line(points = {{-100, 0}, {100, 0}}, color = {42, 122, 185}),
      Line(points = {{0, 0}, {0, 100}}, color = {42, 122, 185}),
      Text(extent = {{-300, -105}, {300, -145}}, textString = "%name")}),
    Documentation(info="<html>
<p>Joins two lines at one pressure. For more than two, use a <code>Collector</code>.</p>
<h4>Equations</h4>
<pre>
m_out = main.m_flow + branch.m_flow
h_out = h_main + branch.m_flow/m_out*(h_branch - h_main)
</pre>
<h4>Assumptions</h4>
<ul>
<li>Mixing is adiabatic and complete, with no storage and no pressure drop.</li>
<li>Neither line flows backwards.</li>
</ul>
<h4>Source</h4>
<p>Conservation of mass and energy, as in Pint&#233;r, <i>Fault-Diagnosis for Control of Supermarket
Refrigeration Systems</i>, 2019, equation 3.31.</p>
</html>"));
end Junction;
