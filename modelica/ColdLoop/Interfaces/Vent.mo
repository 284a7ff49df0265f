within ColdLoop.Interfaces;
partial model Vent "A way for refrigerant to leave the plant"
  FluidPort inlet "Where it is fitted"
    annotation (Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
  Units.MassFlowRate m_flow "Flow to the atmosphere";
  Units.Power H_flow "Enthalpy that goes with it";
  Units.Mass lost(start = 0, fixed = true) "Refrigerant lost so far";
equation
  inlet.m_flow = m_flow;
  inlet.h_outflow = 500e3;
  H_flow = m_flow*inStream(inlet.h_outflow);
  der(lost) = m_flow;
  annotation (
    Icon(graphics = {
      Line(points = {{-100, 0}, {90, 0}, {60, 20}, {60, -20}, {90, 0}}, color = {42, 122, 185}),
      Text(extent = {{-300, -105}, {300, -145}}, textString = "%name")}),
    Documentation(info="<html>
<p>The base of relief valves and leaks. It counts what leaves, so that a plant's balances of charge and
energy can be closed. A model that extends it adds an equation for <code>m_flow</code>.</p>
<h4>Equations</h4>
<pre>
der(lost) = m_flow
H_flow = m_flow*inStream(inlet.h_outflow)
</pre>
<h4>Assumptions</h4>
<ul>
<li><code>m_flow</code> is never negative, so the fixed value of <code>inlet.h_outflow</code> has no
effect.</li>
</ul>
<h4>Source</h4>
<p>Conservation of mass and energy.</p>
</html>"));
end Vent;
