within ColdLoop.Components;
model Valve "A linear control valve with a check valve"
  extends Interfaces.FlowThrough;
  parameter Units.Area A "Flow area when fully open; Kv/36000";
  Interfaces.RealInput opening(unit = "1") "0 shut, 1 open"
    annotation (Placement(transformation(extent = {{-10, 90}, {10, 110}})));
  input Units.SpecificEnthalpy h_seat = h_in
    "Sets the density at the seat; give an estimate where h_in depends on this valve's flow";
equation
  m_flow = min(max(opening, 0), 1)*A*sqrt(Media.CO2.density_ph(inlet.p, h_seat))
    *Smooth.root(inlet.p - outlet.p, 0.5e5);
  h_out = h_in;
  annotation (
    Icon(graphics = {
      Polygon(points = {{-80, 50}, {80, -50}, {80, 50}, {-80, -50}, {-80, 50}}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
      Line(points = {{0, 0}, {0, 100}})}),
    Documentation(info="<html>
<p>m_flow = opening*A*sqrt(rho*dp), at constant enthalpy and without choking. Below half a bar the
flow is linear in dp.</p>
</html>"));
end Valve;
