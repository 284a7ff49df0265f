within ColdLoop.Components;
model ValveCurve "The measured characteristic of an electronic expansion valve"
  Interfaces.RealInput command(unit = "1") "Opening degree";
  Interfaces.RealOutput opening(unit = "1") "Flow over the flow when fully open";
protected
  Units.Fraction u "The command, within its stops";
equation
  u = min(max(command, 0), 1);
  opening = max(-0.009689 + u*(0.2236 + u*(-0.4178 + u*(0.4546 - 0.1573*u))), 0)/0.093411;
  annotation (Documentation(info="<html>
<p>Equation 2 of Izadi-Zamanabadi et al., Evaporator unit as a benchmark for plug and play and fault
tolerant control, 2012. The valve stays shut up to an opening degree of 4.7 %.</p>
</html>"));
end ValveCurve;
