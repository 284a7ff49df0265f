within ColdLoop.Components;
model Valve "A linear control valve with a check valve"
  extends Interfaces.FlowThrough;
  parameter Units.Area A "Flow area when fully open; Kv/36000";
  Interfaces.RealInput opening(unit = "1") "0 shut, 1 open";
equation
  m_flow = min(max(opening, 0), 1)*A*sqrt(Media.CO2.density_ph(inlet.p, h_in))
    *Smooth.root(inlet.p - outlet.p, 0.5e5);
  h_out = h_in;
  annotation (Documentation(info="<html>
<p>m_flow = opening*A*sqrt(rho*dp), at constant enthalpy and without choking. Below half a bar the
flow is linear in dp.</p>
</html>"));
end Valve;
