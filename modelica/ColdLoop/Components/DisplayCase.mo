within ColdLoop.Components;
model DisplayCase "One cabinet, with its valve, coil, air, goods, cover and defrost heater"
  parameter Units.Fraction size "Factor on every size below";
  parameter Units.Fraction traffic = 1 "Further factor on the exchange of air";
  parameter Units.Area A "Expansion valve, flow area";
  parameter Units.ThermalConductance UA "Coil, air-side conductance";
  parameter Units.Mass m_full "Liquid in the coil when its whole length is wetted";
  parameter Units.Mass m_ice "Ice that halves the coil's conductance";
  parameter Units.Power W_heater "Defrost heater";
  parameter Units.HeatCapacity C_air "Heat capacity of the air and the shelves";
  parameter Units.HeatCapacity C_goods "Heat capacity of the goods";
  parameter Units.ThermalConductance UA_goods "Conductance from the goods to the air";
  parameter Units.MassFlowRate m_air "Exchange of air with the shop by day";
  parameter Units.Fraction covered "Factor on that at night, with the cover down or the doors at rest";
  parameter Units.Fraction ajar "Factor on it with a door left open, or the air curtain broken";
  parameter Units.Temperature T_shop "Temperature of the shop";
  parameter Units.Temperature T_air_start "Initial air temperature";
  parameter Units.Temperature T_goods_start "Initial temperature of the goods";
  constant Units.Fraction still = 0.1 "Share of the coil's conductance that is left without its fan";
  constant Units.Temperature T_limit = 285.15 "The heater's own thermostat has cut it off by here";

  Interfaces.FluidPort inlet "From the liquid line"
    annotation (Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
  Interfaces.FluidPort outlet "To the suction line"
    annotation (Placement(transformation(extent = {{90, -10}, {110, 10}})));
  Interfaces.RealInput opening(unit = "1") "Of the expansion valve"
    annotation (Placement(transformation(extent = {{-98, 90}, {-78, 110}})));
  Interfaces.RealInput defrost(unit = "1") "1 turns the heater on and the fan off"
    annotation (Placement(transformation(extent = {{-76, 90}, {-56, 110}})));
  Interfaces.RealInput night(unit = "1") "1 with the cover down"
    annotation (Placement(transformation(extent = {{-54, 90}, {-34, 110}})));
  Interfaces.RealInput load(unit = "1") "Factor on the exchange of air"
    annotation (Placement(transformation(extent = {{-32, 90}, {-12, 110}})));
  Interfaces.RealInput humidity(unit = "1") "Of the shop"
    annotation (Placement(transformation(extent = {{-10, 90}, {10, 110}})));
  Interfaces.RealInput door(unit = "1") "1 with a door left open"
    annotation (Placement(transformation(extent = {{12, 90}, {32, 110}})));
  Interfaces.RealInput icing(unit = "1") "Conductance lost to ice that no defrost removes"
    annotation (Placement(transformation(extent = {{34, 90}, {54, 110}})));
  Interfaces.RealInput fan_lost(unit = "1") "1 with the fan broken"
    annotation (Placement(transformation(extent = {{56, 90}, {76, 110}})));
  Interfaces.RealInput heater_lost(unit = "1") "1 with the heater broken"
    annotation (Placement(transformation(extent = {{78, 90}, {98, 110}})));

  Valve valve(A = size*A)
    annotation (Placement(transformation(extent = {{-70, -15}, {-40, 15}})));
  Evaporator coil(
    UA_air = size*UA, UA_boiling = 2.5*size*UA, UA_dry = 0.22*size*UA, C_wall = 25*size*UA,
    m_full = size*m_full, wetted_start = 0.4, Q_wall = frost.Q_latent + Q_defrost,
    mass(nominal = 100), energy(nominal = 1e7))
    annotation (Placement(transformation(extent = {{-5, -15}, {25, 15}})));
  Frost frost(m_half = size*m_ice, UA_melt = size*UA, T_shop = T_shop)
    annotation (Placement(transformation(extent = {{45, 35}, {75, 65}})));
  Cabinet air(C = size*C_air, m_air = size*traffic*m_air, T_shop = T_shop, T_start = T_air_start)
    annotation (Placement(transformation(extent = {{-5, -75}, {25, -45}})));
  Goods goods(C = size*C_goods, UA = size*UA_goods, T_start = T_goods_start)
    annotation (Placement(transformation(extent = {{45, -75}, {75, -45}})));
  Units.Power Q "Cooling power, sensible and latent";
  Units.Power Q_defrost "What the heater gives to the coil, less what melts ice";
equation
  connect(inlet, valve.inlet)
    annotation (Line(points = {{-100, 0}, {-70, 0}}, color = {42, 122, 185}, thickness = 1));
  connect(valve.outlet, coil.inlet)
    annotation (Line(points = {{-40, 0}, {-5, 0}}, color = {42, 122, 185}, thickness = 1));
  connect(coil.outlet, outlet)
    annotation (Line(points = {{25, 0}, {100, 0}}, color = {42, 122, 185}, thickness = 1));
  connect(coil.air, air.air)
    annotation (Line(points = {{10, -15}, {10, -45}}, color = {192, 80, 77}));
  connect(goods.air, air.air)
    annotation (Line(points = {{60, -45}, {60, -30}, {10, -30}, {10, -45}}, color = {192, 80, 77}));
  connect(opening, valve.opening);
  connect(humidity, frost.humidity);
  air.load = load*((1 - door)*(1 + night*(covered - 1)) + door*ajar);
  frost.m_air = air.load*air.m_air;
  frost.T_wall = coil.T_wall;
  coil.icing = 1 - (1 - icing)*(1 - frost.blockage)*(still + (1 - still)*(1 - defrost)*(1 - fan_lost));
  Q_defrost = defrost*(1 - heater_lost)*size*W_heater*Smooth.step((T_limit - coil.T_wall)/6)
    - frost.Q_melt;
  Q = coil.Q + frost.Q_latent;
  annotation (
    Icon(graphics = {
      Rectangle(extent = {{-90, -90}, {90, 90}}, fillColor = {205, 228, 242}, fillPattern = FillPattern.Solid),
      Line(points = {{-100, 0}, {-70, 0}, {-50, 30}, {-17, -30}, {17, 30}, {50, -30}, {70, 0}, {100, 0}}, color = {42, 122, 185}),
      Text(extent = {{-300, -105}, {300, -145}}, textString = "%name")}),
    Documentation(info="<html>
<p>A <code>Valve</code> feeds an <code>Evaporator</code>, which collects <code>Frost</code> and cools a
<code>Cabinet</code> that holds <code>Goods</code>. This model sizes them together, and adds the night
cover, the door, the fan and the defrost heater.</p>
<h4>Equations</h4>
<pre>
air.load = load*((1 - door)*(1 + night*(covered - 1)) + door*ajar)
fan = still + (1 - still)*(1 - defrost)*(1 - fan_lost)
1 - coil.icing = (1 - icing)*(1 - frost.blockage)*fan
Q_defrost = defrost*(1 - heater_lost)*size*W_heater - frost.Q_melt
Q = coil.Q + frost.Q_latent
</pre>
<h4>Assumptions</h4>
<ul>
<li>The coil's other sizes follow from its air side: <code>UA_boiling</code> is 2.5 times
<code>UA</code>, <code>UA_dry</code> is 0.22 times <code>UA</code>, and <code>C_wall</code> is
<code>UA</code> times 25 s.</li>
<li>All of the heater's power goes to the coil's wall. Its thermostat turns it down over the 6 K below
<code>T_limit</code>.</li>
<li>A defrost does not shut the expansion valve. The case controller has to do that.</li>
<li>The fan and the lights give off no heat.</li>
</ul>
<h4>Source</h4>
<p>The structure and the ratios are this library's choices, and are not fitted to a measured cabinet.</p>
</html>"));
end DisplayCase;
