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
  annotation (
    Icon(graphics = {
      Rectangle(extent = {{-80, -90}, {80, 90}}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
      Line(points = {{-80, 40}, {80, 40}}),
      Text(extent = {{-300, -105}, {300, -145}}, textString = "%name")}),
    Documentation(info="<html>
<p>The goods in a cabinet, as one heat capacity. They follow the air with the time constant
<code>C/UA</code>.</p>
<h4>Equations</h4>
<pre>
air.Q_flow = UA*(air.T - T)
C*der(T) = air.Q_flow
</pre>
<h4>Assumptions</h4>
<ul>
<li>The goods have one temperature, and neither freeze nor thaw.</li>
<li>None are sold or restocked.</li>
</ul>
<h4>Source</h4>
<p>Conservation of energy.</p>
</html>"));
end Goods;
