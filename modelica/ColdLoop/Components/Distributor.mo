within ColdLoop.Components;
model Distributor "A line branching"
  parameter Integer n "Number of outlets";
  Interfaces.FluidPort inlet "The whole flow"
    annotation (Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
  Interfaces.FluidPort outlets[n] "One for each branch"
    annotation (Placement(transformation(extent = {{90, -10}, {110, 10}})));
equation
  inlet.m_flow = -sum(outlets[i].m_flow for i in 1:n);
  inlet.h_outflow = inStream(outlets[1].h_outflow);
  for i in 1:n loop
    outlets[i].p = inlet.p;
    outlets[i].h_outflow = inStream(inlet.h_outflow);
  end for;
  annotation (
    Icon(graphics = {
      Polygon(points = {{100, 60}, {-100, 0}, {100, -60}, {100, 60}}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
      Text(extent = {{-300, -105}, {300, -145}}, textString = "%name")}),
    Documentation(info="<html>
<p>Splits a line into <code>n</code> branches at one pressure. The components in the branches set the
flows.</p>
<h4>Equations</h4>
<pre>
inlet.m_flow = -sum(outlets[i].m_flow)
outlets[i].h_outflow = inStream(inlet.h_outflow)
</pre>
<h4>Assumptions</h4>
<ul>
<li>It stores nothing and has no pressure drop, and no branch flows backwards.</li>
<li>Every branch gets the same enthalpy, so flash gas is shared out evenly.</li>
</ul>
<h4>Source</h4>
<p>Conservation of mass and energy.</p>
</html>"));
end Distributor;
