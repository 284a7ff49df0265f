within ColdLoop.Components;
model ValveCurve "The measured characteristic of an electronic expansion valve"
  Interfaces.RealInput command(unit = "1") "Opening degree"
    annotation (Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
  Interfaces.RealOutput opening(unit = "1") "Flow over the flow when fully open"
    annotation (Placement(transformation(extent = {{90, -10}, {110, 10}})));
protected
  Units.Fraction u "The command, within its stops";
equation
  u = min(max(command, 0), 1);
  opening = max(-0.009689 + u*(0.2236 + u*(-0.4178 + u*(0.4546 - 0.1573*u))), 0)/0.093411;
  annotation (
    Icon(graphics = {
      Rectangle(extent = {{-90, -70}, {90, 70}}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
      Line(points = {{-60, -45}, {-20, -35}, {20, 35}, {60, 45}}),
      Text(extent = {{-300, -105}, {300, -145}}, textString = "%name")}),
    Documentation(info="<html>
<p>Equation 2 of Izadi-Zamanabadi et al., Evaporator unit as a benchmark for plug and play and fault
tolerant control, 2012. The valve stays shut up to an opening degree of 4.7 %.</p>
</html>"));
end ValveCurve;
