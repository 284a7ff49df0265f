within ColdLoop.Components;
model Pipe "A line with friction"
  extends Interfaces.FlowThrough;
  parameter Units.Pressure dp_rated "Pressure drop at the rated flow and density";
  parameter Units.MassFlowRate m_rated "Rated flow";
  parameter Units.Density rho_rated "Rated density";
  constant Units.Time t_fill = 5 "Time in which the pressure drop follows the flow";
  input Units.SpecificEnthalpy gain = 0 "Enthalpy gained on the way";
  input Units.Fraction blockage = 0 "Share of the flow area that is lost";
  Units.Pressure dp(start = 0, fixed = true, nominal = 1e7) "Pressure drop";
equation
  inlet.p - outlet.p = dp;
  t_fill*der(dp) + dp = dp_rated*(m_flow/(m_rated*(1 - blockage)))^2
    *rho_rated/Media.CO2.density_ph(inlet.p, h_in);
  h_out = h_in + gain;
  annotation (
    Icon(graphics = {
      Rectangle(extent = {{-80, -20}, {80, 20}}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid)}),
    Documentation(info="<html>
<p>A pressure drop that is scaled from a rated point. <code>blockage</code> narrows the line, as a
clogged filter does.</p>
<h4>Equations</h4>
<pre>
t_fill*der(dp) + dp = dp_rated*(m_flow/(m_rated*(1 - blockage)))^2*rho_rated/rho_in
outlet.p = inlet.p - dp
h_out = h_in + gain
</pre>
<h4>Assumptions</h4>
<ul>
<li>The flow is forward and fully turbulent, with a constant friction factor. Height is neglected.</li>
<li>It stores nothing: its volume belongs to the vessel at one end.</li>
<li>The lag stands for the filling of the line, and avoids a nonlinear loop with the valves beside
it.</li>
<li><code>blockage</code> is less than 1.</li>
</ul>
<h4>Source</h4>
<p>The Darcy-Weisbach equation, in the form of Pint&#233;r, <i>Fault-Diagnosis for Control of Supermarket
Refrigeration Systems</i>, 2019, equation 3.29. The lag is this library's choice.</p>
</html>"));
end Pipe;
