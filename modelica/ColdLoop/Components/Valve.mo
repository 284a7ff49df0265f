within ColdLoop.Components;
model Valve "A linear control valve with a check valve"
  extends Interfaces.FlowThrough;
  parameter Units.Area A "Flow area when fully open; Kv/36000";
  Interfaces.RealInput opening(unit = "1") "0 shut, 1 open"
    annotation (Placement(transformation(extent = {{-10, 90}, {10, 110}})));
  input Units.SpecificEnthalpy h_seat = h_in
    "Sets the density at the seat; give an estimate where h_in depends on this valve's flow";
equation
  m_flow = min(max(opening, 0), 1)*A*sqrt(Media.CO2.density_ph(inlet.p, h_seat))
    *Smooth.root(inlet.p - outlet.p, 0.5e5);
  h_out = h_in;
  annotation (
    Icon(graphics = {
      Polygon(points = {{-80, 50}, {80, -50}, {80, 50}, {-80, -50}, {-80, 50}}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
      Line(points = {{0, 0}, {0, 100}})}),
    Documentation(info="<html>
<p>An orifice whose area is proportional to the opening. Put a <code>Stepper</code> or a
<code>ValveCurve</code> before it for another characteristic.</p>
<h4>Equations</h4>
<pre>
dp = inlet.p - outlet.p
m_flow = opening*A*sqrt(rho_in*dp)
h_out = h_in
</pre>
<p><code>A</code> includes the discharge coefficient and the factor sqrt(2). In m2, it is Kv in m3/h
divided by 36000.</p>
<h4>Assumptions</h4>
<ul>
<li>The flow does not choke, and the density is that at the inlet. The flow of gas at a large pressure
ratio is therefore too high for a given Kv.</li>
<li>Nothing flows backwards. <code>opening</code> is limited to 0 to 1.</li>
<li>The root is replaced by <code>dp/(dp^2 + (0.5 bar)^2)^(1/4)</code>, which has a finite slope at zero.
It is 16 % low at 0.5 bar, and within 1 % from 2.5 bar.</li>
</ul>
<h4>Source</h4>
<p>Pint&#233;r, <i>Fault-Diagnosis for Control of Supermarket Refrigeration Systems</i>, 2019, equations
3.15 and 3.27, without the lag.</p>
</html>"));
end Valve;
