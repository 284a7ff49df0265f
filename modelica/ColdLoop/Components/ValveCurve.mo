within ColdLoop.Components;
model ValveCurve "The measured characteristic of an electronic expansion valve"
  Interfaces.RealInput command(unit = "1") "Opening degree"
    annotation (Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
  Interfaces.RealOutput opening(unit = "1") "Flow over the flow when fully open"
    annotation (Placement(transformation(extent = {{90, -10}, {110, 10}})));
protected
  Units.Fraction u "The command, within its stops";
equation
  u = min(max(command, 0), 1);
  opening = max(-0.009689 + u*(0.2236 + u*(-0.4178 + u*(0.4546 - 0.1573*u))), 0)/0.093411;
  annotation (
    Icon(graphics = {
      Rectangle(extent = {{-90, -70}, {90, 70}}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
      Line(points = {{-60, -45}, {-20, -35}, {20, 35}, {60, 45}}),
      Text(extent = {{-300, -105}, {300, -145}}, textString = "%name")}),
    Documentation(info="<html>
<p>Turns an opening degree into the opening of a <code>Valve</code>. The valve stays shut up to an
opening degree of 4.7 %.</p>
<h4>Equations</h4>
<pre>
f(u) = -0.009689 + 0.2236*u - 0.4178*u^2 + 0.4546*u^3 - 0.1573*u^4
opening = max(f(command), 0)/f(1)
</pre>
<h4>Assumptions</h4>
<ul>
<li><code>command</code> is limited to 0 to 1.</li>
<li>The source gives a mass flow in one test rig. Only its shape is used, for any pressures and for
CO2.</li>
</ul>
<h4>Source</h4>
<p>Izadi-Zamanabadi et al., <i>Evaporator unit as a benchmark for plug and play and fault tolerant
control</i>, 2012, equation 2.</p>
</html>"));
end ValveCurve;
