within ColdLoop.Components;
model Cabinet "Display cases, into which the shop's air spills"
  parameter Units.HeatCapacity C "Heat capacity of the air, shelves and packaging";
  parameter Units.MassFlowRate m_air "Exchange of air with the shop at a load of 1";
  parameter Units.Temperature T_shop "Temperature of the shop";
  parameter Units.Temperature T_start "Initial temperature";
  constant Units.SpecificHeatCapacity cp_air = 1000 "Of the air";
  Interfaces.HeatPort air "To the evaporator"
    annotation (Placement(transformation(extent = {{-10, 90}, {10, 110}})));
  Interfaces.RealInput load(unit = "1") "Factor on the exchange of air"
    annotation (Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
  Units.Temperature T(start = 275) "Air temperature";
initial equation
  T = T_start;
equation
  air.T = T;
  C*der(T) = load*m_air*cp_air*(T_shop - T) + air.Q_flow;
  annotation (
    Icon(graphics = {
      Rectangle(extent = {{-100, -90}, {100, 90}}, fillColor = {205, 228, 242}, fillPattern = FillPattern.Solid),
      Line(points = {{-100, -30}, {100, -30}}),
      Line(points = {{-100, 30}, {100, 30}}),
      Text(extent = {{-300, -105}, {300, -145}}, textString = "%name")}),
    Documentation(info="<html>
<p>The air in a display case, as one temperature. Its heat load is the shop air that replaces its
own.</p>
<h4>Equations</h4>
<pre>
C*der(T) = load*m_air*cp_air*(T_shop - T) + air.Q_flow
</pre>
<h4>Assumptions</h4>
<ul>
<li>The air is well mixed, and the shelves and packaging have its temperature.</li>
<li>The load is sensible heat only. <code>Frost</code> adds the latent heat of the shop's moisture.</li>
<li>Conduction, radiation, lights and fans have no terms of their own: include them in
<code>m_air</code>.</li>
</ul>
<h4>Source</h4>
<p>Conservation of energy.</p>
</html>"));
end Cabinet;
