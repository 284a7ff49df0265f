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
<p>The base of receivers and headers. A model that extends it adds the ports, equations for
<code>m_net</code> and <code>H_net</code>, and an initial equation for <code>h</code>.</p>
<h4>Equations</h4>
<pre>
mass = V*rho(p, h)
energy = mass*h - p*V
der(mass) = m_net
der(energy) = H_net
</pre>
<p>The states are <code>p</code> and <code>h</code>. The code expands both balances with the density's
derivatives, and substitutes the energy balance into the mass balance, so that each equation has one
unknown.</p>
<h4>Assumptions</h4>
<ul>
<li>The contents have one pressure, and are in equilibrium.</li>
<li>The wall is rigid, and neither stores nor passes heat. Kinetic and potential energy are
neglected.</li>
</ul>
<h4>Source</h4>
<p>Conservation of mass and energy.</p>
</html>"));
end Vessel;
