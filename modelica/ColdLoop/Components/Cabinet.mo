within ColdLoop.Components;
model Cabinet "Display cases, into which the shop's air spills"
  parameter Units.HeatCapacity C "Heat capacity of the air, shelves and packaging";
  parameter Units.MassFlowRate m_air "Exchange of air with the shop at a load of 1";
  parameter Units.Temperature T_shop "Temperature of the shop";
  parameter Units.Temperature T_start "Initial temperature";
  constant Units.SpecificHeatCapacity cp_air = 1000 "Of the air";
  Interfaces.HeatPort air "To the evaporator";
  Interfaces.RealInput load(unit = "1") "Factor on the exchange of air";
  Units.Temperature T(start = 275) "Air temperature";
initial equation
  T = T_start;
equation
  air.T = T;
  C*der(T) = load*m_air*cp_air*(T_shop - T) + air.Q_flow;
end Cabinet;
