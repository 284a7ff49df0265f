within ColdLoop.Interfaces;
partial model FlowThrough "A component that stores nothing and passes refrigerant one way"
  FluidPort inlet "Upstream side"
    annotation (Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
  FluidPort outlet "Downstream side"
    annotation (Placement(transformation(extent = {{90, -10}, {110, 10}})));
  Units.MassFlowRate m_flow "Mass flow from inlet to outlet";
  Units.SpecificEnthalpy h_in "Inlet enthalpy";
  Units.SpecificEnthalpy h_out "Outlet enthalpy";
equation
  inlet.m_flow = m_flow;
  outlet.m_flow = -m_flow;
  h_in = inStream(inlet.h_outflow);
  outlet.h_outflow = h_out;
  inlet.h_outflow = inStream(outlet.h_outflow);
  annotation (
    Icon(graphics = {
      Line(points = {{-100, 0}, {100, 0}}, color = {42, 122, 185}),
      Text(extent = {{-300, -105}, {300, -145}}, textString = "%name")}),
    Documentation(info="<html>
<p>The base of valves, compressors and lines. A model that extends it adds two equations: one for
<code>h_out</code>, and one for <code>m_flow</code> or the pressure drop.</p>
<h4>Equations</h4>
<pre>
inlet.m_flow = m_flow
outlet.m_flow = -m_flow
h_in = inStream(inlet.h_outflow)
outlet.h_outflow = h_out
</pre>
<h4>Assumptions</h4>
<ul>
<li>No mass is stored.</li>
<li>The flow goes from the inlet to the outlet. A backward flow would keep its enthalpy.</li>
</ul>
<h4>Source</h4>
<p>Conservation of mass.</p>
</html>"));
end FlowThrough;
