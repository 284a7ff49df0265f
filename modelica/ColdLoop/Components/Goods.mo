within ColdLoop.Components;
model Goods "What a cabinet keeps cold"
  parameter Units.HeatCapacity C "Heat capacity";
  parameter Units.ThermalConductance UA "Conductance to the cabinet's air";
  parameter Units.Temperature T_start "Initial temperature";
  Interfaces.HeatPort air "The cabinet's air"
    annotation (Placement(transformation(extent = {{-10, 90}, {10, 110}})));
  Units.Temperature T(start = 275) "Core temperature";
initial equation
  T = T_start;
equation
  air.Q_flow = UA*(air.T - T);
  C*der(T) = air.Q_flow;
  annotation (Icon(graphics = {
    Rectangle(extent = {{-80, -90}, {80, 90}}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
    Line(points = {{-80, 40}, {80, 40}}),
    Text(extent = {{-300, -105}, {300, -145}}, textString = "%name")}));
end Goods;
