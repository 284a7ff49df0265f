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
<p>A thin layer does little harm, until it narrows the gaps between the fins. Melt water drains at once.</p>
</html>"));
end Frost;
