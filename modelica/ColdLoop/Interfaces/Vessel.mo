within ColdLoop.Interfaces;
partial model Vessel "A rigid, insulated volume of refrigerant in equilibrium"
  parameter Units.Volume V "Inner volume";
  parameter Units.Pressure p_start "Initial pressure";
  Units.Pressure p(start = 30e5, nominal = 1e6) "Pressure";
  Units.SpecificEnthalpy h(start = 400e3, nominal = 1e5) "Mean enthalpy";
  Media.CO2.State state "Properties of the contents";
  Units.MassFlowRate m_net "Net inflow";
  Units.Power H_net "Net inflow of enthalpy";
  Units.Mass mass "Refrigerant held";
  Units.Energy energy "Internal energy held";
protected
  Units.Power heating "Enthalpy inflow beyond what the mass carries at the mean enthalpy";
initial equation
  p = p_start;
equation
  state = Media.CO2.state_ph(p, h);
  mass = V*state.rho;
  energy = mass*h - p*V;
  heating = H_net - h*m_net;
  V*(state.drho_dp + state.drho_dh/state.rho)*der(p) = m_net - state.drho_dh*heating/state.rho;
  mass*der(h) = heating + V*der(p);
  annotation (Documentation(info="<html>
<p>The balances of mass and internal energy, in pressure and enthalpy. The energy balance is
substituted into the mass balance, so that each equation has one unknown.</p>
</html>"));
end Vessel;
