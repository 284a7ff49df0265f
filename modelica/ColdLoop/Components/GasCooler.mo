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
<p>Each cell balances mass and energy,
rho*V*der(h) = sum of m_in*(h_in - h) + V*der(p) - Q, where each inflow brings the enthalpy of the cell
or the port that it comes from. One pressure serves all cells, so there are no sound waves. The flow
between two cells is linear in der(p); carrying its two terms down the tube leaves one scalar equation
for der(p).</p>
<p>Which way a flow goes depends on der(p) in turn. So that no iteration is needed, a trial pass takes
all flows as forward. It finds the volume that crosses between two cells, which mixing leaves nearly
unchanged. Where that volume goes backwards, it carries the density and the enthalpy of the later cell.
Mass and energy are conserved however well the trial does, and with all flows forward it is exact.</p>
<p>The solver errs each time that a cell crosses the bubble line, and hardly sees that in p or h. It
does see it in the drift between the mass and the integral of the flows, which is zero in exact
arithmetic, and shortens its step. What remains is worked off, so that it cannot add up over a year.</p>
<p>The air stores no heat. Its conductance falls to a fifth with the fans off (Pinter 2019,
equation 3.23). The inner conductance rises with density, as CO2's heat transfer coefficient does
from hot gas to dense fluid. Below the critical pressure the same cells condense.</p>
</html>"));
end GasCooler;
