within ColdLoop.Components;
model SuctionLine "A pipe that the shop warms"
  extends Pipe(gain = cp*(T_shop - Media.CO2.temperature_ph(outlet.p, h_in))*UA/(UA + cp*m_flow + 1e-9));
  parameter Units.ThermalConductance UA "Conductance from the shop";
  parameter Units.Temperature T_shop "Temperature of the shop";
  constant Units.SpecificHeatCapacity cp = 1000 "Of superheated vapour";
  Units.Power Q = m_flow*gain "Heat from the shop";
  annotation (Documentation(info="<html>
<p>A <code>Pipe</code> whose vapour takes up heat from the shop.</p>
<h4>Equations</h4>
<pre>
gain = cp*(T_shop - T_in)*UA/(UA + cp*m_flow)
Q = m_flow*gain
</pre>
<p>This is <code>Q = UA*(T_shop - T_out)</code>, solved for a constant specific heat. It stays finite
without flow, where the vapour comes to about the shop's temperature.</p>
<h4>Assumptions</h4>
<ul>
<li>The heat flow is that of one well-mixed volume, which stores nothing.</li>
<li>The specific heat is constant. For MT vapour just above its dew point it is a quarter too low, which
lowers <code>Q</code> by about 5 % where <code>UA</code> is a fifth of <code>cp*m_flow</code>.</li>
<li><code>T_in</code> is taken at the outlet's pressure. Wet vapour gains heat as if it were dry.</li>
</ul>
<h4>Source</h4>
<p>Conservation of energy. The single volume is this library's choice.</p>
</html>"));
end SuctionLine;
