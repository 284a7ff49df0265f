within ColdLoop.Components;
model HeatRecovery "A desuperheater that warms the shop's water"
  extends Interfaces.FlowThrough;
  parameter Units.Temperature T_water "Temperature of the returning water";
  parameter Units.Fraction effectiveness = 0.9 "Share of the gas's excess temperature that it takes";
  constant Units.SpecificEnthalpy probe = 20e3 "Span over which the specific heat is taken";
  Interfaces.RealInput demand(unit = "1") "Share of the gas that is led through it"
    annotation (Placement(transformation(extent = {{-10, 90}, {10, 110}})));
  Units.Temperature T_in "Temperature of the discharge gas";
  Units.Power Q "Heat to the water";
equation
  outlet.p = inlet.p;
  T_in = Media.CO2.temperature_ph(inlet.p, h_in);
  h_out = h_in - noEvent(if demand > 0 then min(demand, 1)*effectiveness*max(T_in - T_water, 0)
    *probe/max(T_in - Media.CO2.temperature_ph(inlet.p, h_in - probe), 5) else 0);
  Q = m_flow*(h_in - h_out);
  annotation (
    Icon(graphics = {
      Rectangle(extent = {{-80, -60}, {80, 60}}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
      Line(points = {{-60, -80}, {-60, 30}, {0, -20}, {60, 30}, {60, -80}}, color = {192, 80, 77})}),
    Documentation(info="<html>
<p>A heat exchanger in the discharge line, with a constant effectiveness. <code>demand</code> leads a
share of the gas through it, and the rest passes by.</p>
<h4>Equations</h4>
<pre>
cp = probe/max(T_in - T(p, h_in - probe), 5)
h_out = h_in - demand*effectiveness*cp*max(T_in - T_water, 0)
Q = m_flow*(h_in - h_out)
</pre>
<h4>Assumptions</h4>
<ul>
<li>It stores nothing and has no pressure drop. The water stays at <code>T_water</code>.</li>
<li><code>cp</code> is that of the hot gas. The specific heat of discharge gas rises as it cools, so the
gas leaves warmer than the effectiveness implies, and <code>Q</code> is on the low side.
For gas at 90 bar and 113 degC and water at 30 degC, it is half of what that effectiveness would give.</li>
</ul>
<h4>Source</h4>
<p>The definition of a heat exchanger's effectiveness. The specific heat is this library's choice.</p>
</html>"));
end HeatRecovery;
