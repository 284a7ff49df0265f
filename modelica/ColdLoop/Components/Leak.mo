within ColdLoop.Components;
model Leak "A hole in the liquid line"
  extends Interfaces.Vent;
  constant Units.Pressure p_rated = 38e5 "Pressure at which the hole is rated";
  constant Units.Density rho_rated = 907 "Density of the liquid at that pressure";
  constant Units.Pressure p_end = 12e5 "The leak ends here, before the medium's range does";
  Interfaces.RealInput rate(unit = "kg/s") "Flow of liquid at the rated pressure"
    annotation (Placement(transformation(extent = {{-25, 40}, {-5, 60}})));
equation
  m_flow = noEvent(if rate > 0 then rate*Smooth.step((inlet.p - p_end)/5e5)
    *sqrt(Media.CO2.density_ph(inlet.p, inStream(inlet.h_outflow))*inlet.p/(rho_rated*p_rated))
    else 0);
  annotation (
    Icon(graphics = {
      Ellipse(extent = {{-40, -25}, {10, 25}}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid)}),
    Documentation(info="<html>
<p>An orifice to the atmosphere. Its size is given as <code>rate</code>, the flow of saturated liquid at
<code>p_rated</code>. It passes less once vapour reaches it.</p>
<h4>Equations</h4>
<pre>
m_flow = rate*sqrt(rho_in*inlet.p/(rho_rated*p_rated))
</pre>
<h4>Assumptions</h4>
<ul>
<li>The atmosphere's pressure is neglected. Flashing and choking in the hole are not modelled.</li>
<li>The flow fades to zero over the 5 bar above <code>p_end</code>, so the plant never empties
completely.</li>
</ul>
<h4>Source</h4>
<p>The orifice equation of <code>Valve</code>, scaled to a rated point. The fading is this library's
choice.</p>
</html>"));
end Leak;
