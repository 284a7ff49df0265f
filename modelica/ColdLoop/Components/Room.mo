within ColdLoop.Components;
model Room "An air-conditioned room with a heater in it"
  parameter Units.HeatCapacity C "Heat capacity of the air, walls and furniture";
  parameter Units.ThermalConductance UA "Conductance to the surroundings";
  parameter Units.Temperature T_around "Temperature of the surroundings";
  parameter Units.Temperature T_start "Initial temperature";
  Interfaces.HeatPort air "To the evaporator"
    annotation (Placement(transformation(extent = {{-10, 90}, {10, 110}})));
  Interfaces.RealInput heating(unit = "W") "Heat from people and appliances"
    annotation (Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
  Units.Temperature T(start = 299) "Air temperature";
initial equation
  T = T_start;
equation
  air.T = T;
  C*der(T) = heating + UA*(T_around - T) + air.Q_flow;
  annotation (
    Icon(graphics = {
      Polygon(points = {{-90, -90}, {90, -90}, {90, 40}, {0, 100}, {-90, 40}, {-90, -90}}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
      Text(extent = {{-300, -105}, {300, -145}}, textString = "%name")}),
    Documentation(info="<html>
<p>A room as one temperature, which an <code>Evaporator</code> cools.</p>
<h4>Equations</h4>
<pre>
C*der(T) = heating + UA*(T_around - T) + air.Q_flow
</pre>
<h4>Assumptions</h4>
<ul>
<li>The air is dry and well mixed, and the walls and furniture have its temperature.</li>
</ul>
<h4>Source</h4>
<p>Conservation of energy.</p>
</html>"));
end Room;
