within ColdLoop.Plants;
model EvaporatorUnit "The evaporator of a 7 to 9 kW air conditioner, with its valve and compressor"
  parameter Units.Fraction scale(min = 0.5, max = 2) = 1 "Factor on the evaporator's size alone";
  parameter Units.ThermalConductance UA_air(min = 100) = 520 "Evaporator, air-side conductance";
  parameter Units.Mass m_full(min = 0.2) = 1.5 "Liquid that the evaporator holds when full";
  parameter Units.Area A_valve(min = 1e-7) = 1.3e-6 "Expansion valve, flow area";
  parameter Units.Volume displacement(min = 1e-6) = 1.2e-5 "Compressor, swept volume";
  parameter Units.Temperature T_room_start(min = 288.15, max = 303.15) = 299.15
    "Initial room temperature";

  Interfaces.RealInput expansion_valve(unit = "1", start = 0) "Expansion valve opening";
  Interfaces.RealInput compressor_speed(unit = "1", start = 0.7) "Compressor speed, of 48 Hz";
  Interfaces.RealInput heater(unit = "W", start = 7000) "Heat load in the room";

  output Units.Pressure p_evap = suction.p "Evaporation pressure";
  output Units.Temperature T_evap = evaporator.sat.T "Evaporation temperature";
  output Units.Temperature T_evap_out = evaporator.T_out "Evaporator outlet temperature";
  output Units.TemperatureDifference superheat = evaporator.superheat "Superheat";
  output Units.Fraction wetted = evaporator.wetted "Wetted share of the evaporator";
  output Units.Fraction running = Smooth.step(compressor_speed/0.05) "The compressor's run signal";
  output Units.Temperature T_room = room.T "Room temperature";
  output Units.Power Q_evap = evaporator.Q "Cooling power";
  output Units.Power W_compressors = compressor.W "Shaft power of the compressor";
  output Units.MassFlowRate m_valve = valve.m_flow "Expansion valve flow";

  Components.Boundary gasCoolerOutlet(p = 90e5, h = 283e3);
  Components.ValveCurve curve;
  Components.Valve valve(A = A_valve);
  Components.Evaporator evaporator(
    UA_air = scale*UA_air, UA_boiling = 2.5*scale*UA_air, UA_dry = 0.3*scale*UA_air,
    C_wall = scale*4e3, m_full = scale*m_full, wetted_start = 0.3, wall_start = 5);
  Components.Room room(C = 3e6, UA = 300, T_around = 299.15, T_start = T_room_start);
  Components.SuctionHeader suction(V = 0.008, n_ports = 2, p_start = 48e5, h_start = 445e3);
  Components.Compressor compressor(displacement = displacement, efficiency = 0.65);
  Components.Boundary gasCoolerInlet(p = 90e5, h = 480e3);
equation
  connect(gasCoolerOutlet.port, valve.inlet);
  connect(valve.outlet, evaporator.inlet);
  connect(evaporator.air, room.air);
  connect(evaporator.outlet, suction.ports[1]);
  connect(suction.ports[2], compressor.inlet);
  connect(compressor.outlet, gasCoolerInlet.port);
  connect(expansion_valve, curve.command);
  connect(curve.opening, valve.opening);
  connect(compressor_speed, compressor.speed);
  connect(heater, room.heating);
  evaporator.icing = 0;
  compressor.wear = 0;
  annotation (Documentation(info="<html>
<p>The benchmark of Izadi-Zamanabadi et al., Evaporator unit as a benchmark for plug and play and
fault tolerant control, 2012. The paper gives the valve's curve, the load and the room's temperature.
The other sizes are chosen here, with CO2 as the refrigerant and a high side at 90 bar and 32 degC.</p>
</html>"));
end EvaporatorUnit;
