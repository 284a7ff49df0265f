within ColdLoop.Components;
model ReliefValve "A spring-loaded safety valve"
  extends Interfaces.Vent;
  parameter Units.Pressure p_set "Pressure at which it starts to lift";
  parameter Units.MassFlowRate capacity "Flow at full lift, 5 % above that pressure";
equation
  m_flow = capacity*Smooth.step((inlet.p/p_set - 1)/0.05);
  annotation (
    Icon(graphics = {
      Polygon(points = {{-70, 35}, {30, -35}, {30, 35}, {-70, -35}, {-70, 35}}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
      Line(points = {{-20, 0}, {-20, 30}, {-35, 45}, {-5, 60}, {-20, 75}})}),
    Documentation(info="<html>
<p>Vents to the atmosphere above its set pressure.</p>
<h4>Equations</h4>
<pre>
lift = min(max((inlet.p/p_set - 1)/0.05, 0), 1)
m_flow = capacity*lift^2*(3 - 2*lift)
</pre>
<h4>Assumptions</h4>
<ul>
<li>The valve closes along the curve on which it opens: it has no blowdown.</li>
<li>The flow depends on the lift alone, and not on the density at the inlet.</li>
</ul>
<h4>Source</h4>
<p>This library's choice. It bounds the pressure in a simulation, and is no basis for sizing a safety
valve.</p>
</html>"));
end ReliefValve;
