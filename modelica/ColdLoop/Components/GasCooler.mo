within ColdLoop.Components;
model GasCooler "An air-cooled counter-flow gas cooler, or condenser, in n cells"
  parameter Integer n = 10 "Number of cells";
  parameter Units.Volume V "Refrigerant volume";
  parameter Units.HeatCapacity C_wall "Heat capacity of tubes and fins";
  parameter Units.ThermalConductance UA_refrigerant "Inner conductance that dense fluid tends to";
  parameter Units.ThermalConductance UA_air "Outer conductance at the rated air flow";
  parameter Units.VolumeFlowRate V_flow_rated "Rated air flow";
  parameter Units.Fraction draught = 0.1 "Share of the rated air flow with the fans off";
  parameter Units.Pressure p_start "Initial pressure";
  parameter Units.SpecificEnthalpy h_in_start "Initial inlet enthalpy";
  parameter Units.SpecificEnthalpy h_out_start "Initial outlet enthalpy";
  constant Units.Density rho_half = 500 "Density at which the inner conductance is half that";
  constant Units.Time t_settle = 1000 "Time in which the solver's error in the mass is worked off";
  constant Real air_heat(unit = "J/(m3.K)") = 1200 "Heat capacity of a volume of air";

  Interfaces.FluidPort inlet "Hot gas"
    annotation (Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
  Interfaces.FluidPort outlet "Cooled refrigerant"
    annotation (Placement(transformation(extent = {{90, -10}, {110, 10}})));
  Interfaces.FluidPort relief "For the safety valve, at the outlet"
    annotation (Placement(transformation(extent = {{70, 45}, {90, 65}})));
  Interfaces.RealInput V_flow(unit = "m3/s") "Forced air flow"
    annotation (Placement(transformation(extent = {{-10, 45}, {10, 65}})));
  Interfaces.RealInput T_amb(unit = "K") "Air inlet temperature"
    annotation (Placement(transformation(extent = {{-45, 45}, {-25, 65}})));
  Interfaces.RealInput fouling(unit = "1") "Share of the outer conductance lost to dirt"
    annotation (Placement(transformation(extent = {{-80, 45}, {-60, 65}})));

  Units.Pressure p(start = 80e5, nominal = 1e8) "Pressure of all cells, solved to a millibar";
  Units.SpecificEnthalpy h[n](each start = 350e3, each nominal = 1e7)
    "Enthalpy of each cell, solved to 10 J/kg";
  Units.Temperature T_wall[n](each start = 310) "Wall temperature of each cell";
  Units.Temperature T_air[n + 1] "Air temperature after each cell; the last is the air inlet";
  Media.CO2.State state[n] "Properties of each cell";
  Units.Power Q "Heat to the air";
  Units.Mass mass "Refrigerant held";
  Units.SpecificEnthalpy h_mean "Mean enthalpy of that refrigerant";
  Units.Energy energy "Internal energy of refrigerant and wall";
protected
  Units.Fraction forced "Forced air flow over the rated one";
  Units.ThermalConductance air_capacity "Heat capacity rate of the air";
  Units.Fraction effectiveness "Of one cell's air side";
  Units.Power Q_wall[n] "Heat from refrigerant to wall";
  Units.SpecificEnthalpy drop[n] "Enthalpy of the cell before, less that of this one";
  Units.Power heating[n] "What the wall, and any inflow through a port, bring to each cell";
  Units.MassFlowRate m_out "Flow out of the last cell";
  Units.MassFlowRate m_trial[n + 1] "m_free, if no enthalpy went backwards";
  Real dp_trial(unit = "Pa/s") "der(p), likewise";
  Units.Power H_back[n + 1] "Enthalpy that backward flow takes out of each cell, beyond the trial's";
  Units.MassFlowRate m_free[n + 1] "Flow into each cell if the pressure stood still";
  Real m_per_dp[n + 1](each unit = "kg/Pa") "What a change of pressure adds to that flow";
  Real dh_free[n](each unit = "J/(kg.s)") "der(h) if the pressure stood still";
  Real dh_per_dp[n](each unit = "m3/kg") "What a change of pressure adds to der(h)";
  Units.Mass booked(start = 15) "Refrigerant that has come in and not left";
  Units.Mass drift(start = 0, fixed = true, nominal = 0.02) "The solver's error in the mass, smoothed";
initial equation
  booked = mass;
  p = p_start;
  for i in 1:n loop
    h[i] = h_out_start + (h_in_start - h_out_start)*(1 - i/n)^1.5;
    T_wall[i] = state[i].T - 1.5;
  end for;
equation
  inlet.p = p;
  outlet.p = p;
  relief.p = p;
  inlet.h_outflow = h[1];
  outlet.h_outflow = h[n];
  relief.h_outflow = h[n];

  forced = V_flow/V_flow_rated;
  air_capacity = air_heat*V_flow_rated*(draught + (1 - draught)*forced)*(1 - 0.5*fouling);
  effectiveness = 1 - exp(-UA_air*(0.2 + 0.8*forced)*(1 - fouling)/(n*air_capacity));
  T_air[n + 1] = T_amb;
  Q = air_capacity*(T_air[1] - T_amb);

  m_out = drift/t_settle - outlet.m_flow - relief.m_flow;
  drop[1] = 0;
  H_back[1] = 0;
  H_back[n + 1] = 0;
  for i in 2:n loop
    drop[i] = h[i - 1] - h[i];
    H_back[i] = min(m_trial[i] + m_per_dp[i]*dp_trial, 0)*state[i].rho/state[i - 1].rho*drop[i];
  end for;
  m_trial[1] = inlet.m_flow;
  m_free[1] = inlet.m_flow;
  m_per_dp[1] = 0;
  for i in 1:n loop
    state[i] = Media.CO2.state_ph(p, h[i]);
    Q_wall[i] = UA_refrigerant/n*state[i].rho/(state[i].rho + rho_half)*(state[i].T - T_wall[i]);
    T_air[i] = T_air[i + 1] + effectiveness*(T_wall[i] - T_air[i + 1]);
    C_wall/n*der(T_wall[i]) = Q_wall[i] - air_capacity*(T_air[i] - T_air[i + 1]);

    heating[i] = -Q_wall[i]
      + (if i == 1 then max(inlet.m_flow, 0)*(inStream(inlet.h_outflow) - h[1]) else 0)
      + (if i == n then max(outlet.m_flow, 0)*(inStream(outlet.h_outflow) - h[n]) else 0);
    m_trial[i + 1] = m_trial[i] - state[i].drho_dh/state[i].rho*(m_trial[i]*drop[i] + heating[i]);
    dh_free[i] = (m_free[i]*drop[i] + heating[i] + H_back[i + 1] - H_back[i])/(state[i].rho*V/n);
    dh_per_dp[i] = (m_per_dp[i]*drop[i] + V/n)/(state[i].rho*V/n);
    der(h[i]) = dh_free[i] + dh_per_dp[i]*der(p);
    m_free[i + 1] = m_free[i] - V/n*state[i].drho_dh*dh_free[i];
    m_per_dp[i + 1] = m_per_dp[i] - V/n*(state[i].drho_dp + state[i].drho_dh*dh_per_dp[i]);
  end for;
  m_trial[n + 1] + m_per_dp[n + 1]*dp_trial = m_out;
  m_free[n + 1] + m_per_dp[n + 1]*der(p) = m_out;
  der(booked) = inlet.m_flow + outlet.m_flow + relief.m_flow;
  0.1*t_settle*der(drift) = mass - booked - drift;

  mass = V/n*sum(state[i].rho for i in 1:n);
  h_mean = V/n*sum(state[i].rho*h[i] for i in 1:n)/mass;
  energy = mass*h_mean - p*V + C_wall/n*sum(T_wall);
  annotation (
    Icon(graphics = {
      Rectangle(extent = {{-90, -45}, {90, 45}}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
      Line(points = {{-100, 0}, {-70, 0}, {-50, 30}, {-17, -30}, {17, 30}, {50, -30}, {70, 0}, {100, 0}}, color = {192, 80, 77}),
      Text(extent = {{-90, -50}, {90, -70}}, textString = "%name")}),
    Documentation(info="<html>
<p>The refrigerant passes <code>n</code> cells of equal volume, each with a wall, and the air passes them
in the opposite order. Below the critical pressure the same cells condense.</p>
<h4>Equations</h4>
<pre>
V/n*der(rho[i]) = m[i] - m[i + 1]
V/n*rho[i]*der(h[i]) = sum(m_in*(h_in - h[i])) + V/n*der(p) - Q_wall[i]
Q_wall[i] = UA_refrigerant/n*rho[i]/(rho[i] + rho_half)*(T[i] - T_wall[i])
C_wall/n*der(T_wall[i]) = Q_wall[i] - air_capacity*(T_air[i] - T_air[i + 1])
T_air[i] = T_air[i + 1] + effectiveness*(T_wall[i] - T_air[i + 1])

forced = V_flow/V_flow_rated
air_capacity = air_heat*V_flow_rated*(draught + (1 - draught)*forced)*(1 - fouling/2)
effectiveness = 1 - exp(-UA_air*(0.2 + 0.8*forced)*(1 - fouling)/(n*air_capacity))
</pre>
<p><code>m[i]</code> is the flow from the cell before into cell <code>i</code>. The sum is over a cell's
inflows, each with the enthalpy of the cell or the port that it comes from.</p>
<h4>Assumptions</h4>
<ul>
<li>One pressure serves all cells, so there is no pressure drop and there are no sound waves.</li>
<li>Each cell is well mixed, with its phases in equilibrium. No heat is conducted along the wall.</li>
<li>The air is dry and stores no heat. Its conductance falls to a fifth with the fans off.</li>
<li>The inner conductance rises with density, from hot gas to dense fluid, and does not depend on the
flow.</li>
<li>Fouling lowers the outer conductance, and the air flow by half as much.</li>
</ul>
<h4>Numerical method</h4>
<p>The flow between two cells is linear in <code>der(p)</code>. Carrying its two terms down the tube
leaves one scalar equation for <code>der(p)</code>.</p>
<p>The direction of each flow depends on <code>der(p)</code> in turn. To avoid iteration, a trial pass
takes all flows as forward. It finds the volume that crosses between two cells, which mixing leaves
nearly unchanged. Where that volume goes backwards, it carries the density and the enthalpy of the later
cell. Mass and energy are conserved whatever the trial's error, and with all flows forward the trial is
exact.</p>
<p>The solver makes an error each time that a cell crosses the bubble line, which hardly shows in
<code>p</code> or <code>h</code>. It does show in <code>drift</code>, the difference between the mass and
the integral of the flows, so the solver shortens its step. What remains is removed through the outlet
within about <code>t_settle</code>, so that it cannot add up in a long run.</p>
<h4>Source</h4>
<p>Conservation of mass and energy. The division into cells and the air side's conductance follow
Pint&#233;r, <i>Fault-Diagnosis for Control of Supermarket Refrigeration Systems</i>, 2019, equations
3.22 and 3.23. The inner conductance, the draught and the fouling are this library's choices.</p>
</html>"));
end GasCooler;
