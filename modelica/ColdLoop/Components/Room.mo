within ColdLoop.Components;
model Room "An air-conditioned room with a heater in it"
  parameter Units.HeatCapacity C "Heat capacity of the air, walls and furniture";
  parameter Units.ThermalConductance UA "Conductance to the surroundings";
  parameter Units.Temperature T_around "Temperature of the surroundings";
  parameter Units.Temperature T_start "Initial temperature";
  Interfaces.HeatPort air "To the evaporator";
  Interfaces.RealInput heating(unit = "W") "Heat from people and appliances";
  Units.Temperature T(start = 299) "Air temperature";
initial equation
  T = T_start;
equation
  air.T = T;
  C*der(T) = heating + UA*(T_around - T) + air.Q_flow;
end Room;
