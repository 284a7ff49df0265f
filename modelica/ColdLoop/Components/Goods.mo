within ColdLoop.Components;
model Goods "What a cabinet keeps cold"
  parameter Units.HeatCapacity C "Heat capacity";
  parameter Units.ThermalConductance UA "Conductance to the cabinet's air";
  parameter Units.Temperature T_start "Initial temperature";
  Interfaces.HeatPort air "The cabinet's air";
  Units.Temperature T(start = 275) "Core temperature";
initial equation
  T = T_start;
equation
  air.Q_flow = UA*(air.T - T);
  C*der(T) = air.Q_flow;
end Goods;
