within ColdLoop.Components;
model Stepper "The motor, gear and cone of a stepper valve"
  parameter Units.Time t_travel "From shut to fully open";
  parameter Units.Fraction backlash "Play in the gear, from one flank to the other";
  parameter Units.Fraction curvature "0 is a linear cone, 1 a quadratic one";
  constant Units.Time t_follow = 2 "Time constant in which the motor, and then the stem, close in";
  Interfaces.RealInput command(unit = "1") "Opening degree"
    annotation (Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
  Interfaces.RealOutput opening(unit = "1") "Flow area over that when fully open"
    annotation (Placement(transformation(extent = {{90, -10}, {110, 10}})));
  Units.Fraction motor(nominal = 100) "Position of the motor";
  Units.Fraction stem(nominal = 100) "Position of the stem, which lags by half the play";
protected
  Units.Fraction lift "Of the cone; it is seated while the stem is within the play of its stop";
initial equation
  motor = min(max(command, 0), 1);
  stem = motor;
equation
  der(motor) = tanh((min(max(command, 0), 1) - motor)*t_travel/t_follow)/t_travel;
  t_follow*der(stem) = max(motor - stem - backlash/2, 0) + min(motor - stem + backlash/2, 0);
  lift = min(max((stem - backlash/2)/(1 - backlash), 0), 1);
  opening = lift*(1 - curvature + curvature*lift);
  annotation (
    Icon(graphics = {
      Rectangle(extent = {{-90, -70}, {90, 70}}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
      Line(points = {{-60, -45}, {-20, -45}, {-20, 0}, {20, 0}, {20, 45}, {60, 45}}),
      Text(extent = {{-300, -105}, {300, -145}}, textString = "%name")}),
    Documentation(info="<html>
<p>Turns a command into the opening of a <code>Valve</code>. The motor has a top speed, the gear has
play, and the cone's flow area is curved in its lift.</p>
<h4>Equations</h4>
<pre>
der(motor) = tanh((command - motor)*t_travel/t_follow)/t_travel
t_follow*der(stem) = max(motor - stem - backlash/2, 0) + min(motor - stem + backlash/2, 0)
lift = (stem - backlash/2)/(1 - backlash)
opening = (1 - curvature)*lift + curvature*lift^2
</pre>
<h4>Assumptions</h4>
<ul>
<li><code>command</code> and <code>lift</code> are limited to 0 to 1. The valve shuts and opens fully in
spite of the play.</li>
<li>The motion is continuous: single steps are not resolved, and none are lost.</li>
<li>The motor starts at its command, in the middle of the play.</li>
</ul>
<h4>Source</h4>
<p>A rate limit and a backlash, in a form without events that is this library's choice.</p>
</html>"));
end Stepper;
