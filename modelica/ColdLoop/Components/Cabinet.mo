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
  annotation (Icon(graphics = {
    Rectangle(extent = {{-100, -90}, {100, 90}}, fillColor = {205, 228, 242}, fillPattern = FillPattern.Solid),
    Line(points = {{-100, -30}, {100, -30}}),
    Line(points = {{-100, 30}, {100, 30}}),
    Text(extent = {{-300, -105}, {300, -145}}, textString = "%name")}));
end Cabinet;
