within ColdLoop.Components;
model Drive "An inverter; with a lowest speed of 1, a contactor"
  parameter Units.Fraction lowest "Lowest speed at which the compressor is still lubricated";
  Interfaces.RealInput command(unit = "1") "Under 0.01 stops it"
    annotation (Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
  Interfaces.RealOutput speed(unit = "1") "Share of full speed"
    annotation (Placement(transformation(extent = {{90, -10}, {110, 10}})));
equation
  speed = noEvent(if command < 0.01 then 0 else min(max(command, lowest), 1));
  annotation (
    Icon(graphics = {
      Rectangle(extent = {{-90, -70}, {90, 70}}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
      Line(points = {{-60, -40}, {-20, -40}, {-20, 0}, {60, 40}}),
      Text(extent = {{-300, -105}, {300, -145}}, textString = "%name")}),
    Documentation(info="<html>
<p>Turns a command into a speed at which the compressor may run.</p>
<h4>Equations</h4>
<pre>
speed = if command &lt; 0.01 then 0 else min(max(command, lowest), 1)
</pre>
<h4>Assumptions</h4>
<ul>
<li>The speed follows at once, with no ramp and no electrical loss.</li>
<li>Least times on and off belong to the sequencer.</li>
</ul>
<h4>Source</h4>
<p>This library's choice.</p>
</html>"));
end Drive;
