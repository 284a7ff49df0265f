within ColdLoop.Components;
model StratifiedReceiver "A receiver whose liquid lags behind the pressure"
  extends Receiver(Q_in = -der(surplus) - m_liquid*h_excess, h_excess = surplus/(pool + 0.02*V*900));
  parameter Units.Fraction stagnant "Share of the liquid that the inflow does not stir";
  parameter Units.Time t_mix "Time in which that liquid takes the temperature of its surface";
  constant Real dh_dp(unit = "m3/kg") = 0.026 "Slope of the bubble line, from 25 to 50 bar";
  Units.Energy surplus(start = 0, fixed = true, nominal = 1e6)
    "Held by the liquid beyond saturation; negative while it is subcooled";
  Units.Mass pool "Liquid held";
protected
  Units.Fraction layered "1 while there is a surface between two distinct phases";
equation
  pool = V*level*sat.rho_liquid;
  layered = Smooth.step((1 - level)/0.15)*Smooth.step((68e5 - p)/12e5);
  der(surplus) = -stagnant*layered*pool*dh_dp*der(p) - surplus/t_mix - m_liquid*h_excess;
  annotation (Documentation(info="<html>
<p>The vapour and the stirred liquid at the surface follow the pressure, as in <code>Receiver</code>. The
liquid below keeps its enthalpy at first, so it is subcooled when the pressure rises and superheated when
it falls, and leaves in that state. It returns to equilibrium by mixing, and by being drawn off. So the
pressure answers a quick disturbance more sharply than in equilibrium, and a slow one alike.</p>
<h4>Equations</h4>
<pre>
pool = V*level*sat.rho_liquid
der(surplus) = -stagnant*layered*pool*dh_dp*der(p) - surplus/t_mix - m_liquid*h_excess
h_excess = surplus/(pool + 0.02*V*900)
Q_in = -der(surplus) - m_liquid*h_excess
</pre>
<p>The mass is conserved, and so is <code>energy + surplus</code>. The second term of the denominator, 2
% of a full receiver's liquid, keeps <code>h_excess</code> finite in an empty one.</p>
<h4>Assumptions</h4>
<ul>
<li>The liquid's density is that at saturation, and the bubble line has the constant slope
<code>dh_dp</code>.</li>
<li>The layers vanish as the surface does: <code>layered</code> falls from 1 to 0 between levels of 0.85
and 1, and between 56 and 68 bar.</li>
</ul>
<h4>Source</h4>
<p>Conservation of mass and energy. The lag is this library's choice.</p>
</html>"));
end StratifiedReceiver;
