within ColdLoop.Components;
model HeatRecovery "A desuperheater that warms the shop's water"
  extends Interfaces.FlowThrough;
  parameter Units.Temperature T_water "Temperature of the returning water";
  parameter Units.Fraction effectiveness = 0.9 "Share of the gas's excess temperature that it takes";
  constant Units.SpecificEnthalpy probe = 20e3 "Span over which the specific heat is taken";
  Interfaces.RealInput demand(unit = "1") "Share of the gas that is led through it";
  Units.Temperature T_in "Temperature of the discharge gas";
  Units.Power Q "Heat to the water";
equation
  outlet.p = inlet.p;
  T_in = Media.CO2.temperature_ph(inlet.p, h_in);
  h_out = h_in - noEvent(if demand > 0 then min(demand, 1)*effectiveness*max(T_in - T_water, 0)
    *probe/max(T_in - Media.CO2.temperature_ph(inlet.p, h_in - probe), 5) else 0);
  Q = m_flow*(h_in - h_out);
  annotation (Documentation(info="<html>
<p>Steady, with the specific heat of the hot gas. That is the least on the way, so the gas never
leaves colder than the water.</p>
</html>"));
end HeatRecovery;
