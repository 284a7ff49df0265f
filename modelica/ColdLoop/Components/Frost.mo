within ColdLoop.Components;
model Frost "Ice on a coil, from the moisture of the air that spills into its cabinet"
  parameter Units.Mass m_half "Ice that halves the air side's conductance";
  parameter Units.ThermalConductance UA_melt "From a wall above 0 degC to the ice";
  parameter Units.Temperature T_shop "Temperature of the shop";
  constant Units.Fraction captured = 0.6 "Share of the excess moisture that settles on the coil";
  constant Units.SpecificEnthalpy sublimation = 2834e3 "Of ice";
  constant Units.SpecificEnthalpy fusion = 334e3 "Of ice";
  Interfaces.RealInput m_air(unit = "kg/s") "Shop air that enters"
    annotation (Placement(transformation(extent = {{-110, 50}, {-90, 70}})));
  Interfaces.RealInput humidity(unit = "1") "Its relative humidity"
    annotation (Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
  Interfaces.RealInput T_wall(unit = "K") "Temperature of the coil"
    annotation (Placement(transformation(extent = {{-110, -70}, {-90, -50}})));
  Units.Mass mass(start = 0, fixed = true, nominal = 100) "Ice";
  Units.Fraction blockage "Share of the air side's conductance that it takes";
  Units.Power Q_latent "Heat that the moisture gives to the wall";
  Units.Power Q_melt "Heat that melting takes from it";
equation
  Q_latent = sublimation*captured*m_air
    *Smooth.positive(humidity*Media.saturatedAir(T_shop) - Media.saturatedAir(T_wall), 5e-4);
  Q_melt = UA_melt*Smooth.positive(T_wall - 274.15, 1)*mass/(abs(mass) + 0.02*m_half);
  der(mass) = Q_latent/sublimation - Q_melt/fusion;
  blockage = mass^2/(mass^2 + m_half^2);
  annotation (
    Icon(graphics = {
      Line(points = {{-80, 0}, {80, 0}}, color = {42, 122, 185}),
      Line(points = {{-40, -70}, {40, 70}}, color = {42, 122, 185}),
      Line(points = {{-40, 70}, {40, -70}}, color = {42, 122, 185}),
      Text(extent = {{-300, -105}, {300, -145}}, textString = "%name")}),
    Documentation(info="<html>
<p>Moisture from the shop settles on the coil as ice, gives it latent heat, and blocks its air side. A
warm wall melts the ice.</p>
<h4>Equations</h4>
<pre>
m_deposit = captured*m_air*max(humidity*x(T_shop) - x(T_wall), 0)
Q_latent = sublimation*m_deposit
Q_melt = UA_melt*max(T_wall - 274.15, 0)*mass/(mass + 0.02*m_half)
der(mass) = m_deposit - Q_melt/fusion
blockage = mass^2/(mass^2 + m_half^2)
</pre>
<p><code>x(T)</code> is the humidity ratio of saturated air, <code>Media.saturatedAir</code>. The corners
of both <code>max</code> are rounded, so melting begins at 0 degC and is linear in the wall's temperature
from 2 degC.</p>
<h4>Assumptions</h4>
<ul>
<li>A thin layer does little harm, until it narrows the gaps between the fins.</li>
<li>Saturation is over liquid water, also on a frozen wall. For a shop at 20 degC and 50 % and a wall at
-10 degC, that gives about 3 % less frost than saturation over ice.</li>
<li>Moisture settles as ice on a wall above 0 degC too, and then melts. Melt water drains at once.</li>
<li>The ice has no heat capacity.</li>
</ul>
<h4>Source</h4>
<p>Conservation of water and energy. <code>captured</code> and the forms of the blockage and the melting
are this library's choices, and are not fitted to measurements.</p>
</html>"));
end Frost;
