within ColdLoop.Components;
model Fans "The gas cooler's fans, as one"
  parameter Units.VolumeFlowRate V_flow_max "Air flow at full speed";
  parameter Units.Power W_max "Shaft power at full speed";
  Interfaces.RealInput speed(unit = "1") "Share of full speed"
    annotation (Placement(transformation(extent = {{-110, -70}, {-90, -50}})));
  Interfaces.RealOutput V_flow(unit = "m3/s") "Forced air flow"
    annotation (Placement(transformation(extent = {{-10, -110}, {10, -90}})));
  Units.Power W "Shaft power";
equation
  V_flow = V_flow_max*min(max(speed, 0), 1);
  W = W_max*(V_flow/V_flow_max)^3;
  annotation (
    Icon(graphics = {
      Ellipse(extent = {{-100, -25}, {0, 25}}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
      Ellipse(extent = {{0, -25}, {100, 25}}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
      Line(points = {{0, 0}, {0, -100}}),
      Text(extent = {{-300, 80}, {300, 40}}, textString = "%name")}),
    Documentation(info="<html>
<p>All fans run at one speed. The air flow is proportional to it, and the power to its cube.</p>
<h4>Equations</h4>
<pre>
V_flow = V_flow_max*speed
W = W_max*speed^3
</pre>
<h4>Assumptions</h4>
<ul>
<li><code>speed</code> is limited to 0 to 1, and takes effect at once.</li>
<li>The efficiency and the air's density are constant. Fouling of the gas cooler does not change the
power.</li>
</ul>
<h4>Source</h4>
<p>The fan affinity laws.</p>
</html>"));
end Fans;
