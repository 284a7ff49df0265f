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

  Components.Boundary gasCoolerOutlet(p = 90e5, h = 283e3)
    annotation (Placement(transformation(extent = {{-178, -18}, {-142, 18}})));
  Components.ValveCurve curve
    annotation (Placement(transformation(extent = {{-158, 42}, {-122, 78}})));
  Components.Valve valve(A = A_valve)
    annotation (Placement(transformation(extent = {{-108, -18}, {-72, 18}})));
  Components.Evaporator evaporator(
    UA_air = scale*UA_air, UA_boiling = 2.5*scale*UA_air, UA_dry = 0.3*scale*UA_air,
    C_wall = scale*4e3, m_full = scale*m_full, wetted_start = 0.3, wall_start = 5)
    annotation (Placement(transformation(extent = {{-48, -18}, {-12, 18}})));
  Components.Room room(C = 3e6, UA = 300, T_around = 299.15, T_start = T_room_start)
    annotation (Placement(transformation(extent = {{-48, -78}, {-12, -42}})));
  Components.SuctionHeader suction(V = 0.008, n_ports = 2, p_start = 48e5, h_start = 445e3)
    annotation (Placement(transformation(extent = {{17, -18}, {53, 18}})));
  Components.Compressor compressor(displacement = displacement, efficiency = 0.65)
    annotation (Placement(transformation(extent = {{77, -18}, {113, 18}})));
  Components.Boundary gasCoolerInlet(p = 90e5, h = 480e3)
    annotation (Placement(transformation(extent = {{142, -18}, {178, 18}})));
equation
  connect(gasCoolerOutlet.port, valve.inlet)
    annotation (Line(points = {{-160, 0}, {-108, 0}}, color = {42, 122, 185}, thickness = 1));
  connect(valve.outlet, evaporator.inlet)
    annotation (Line(points = {{-72, 0}, {-48, 0}}, color = {42, 122, 185}, thickness = 1));
  connect(evaporator.air, room.air)
    annotation (Line(points = {{-30, -18}, {-30, -42}}, color = {192, 80, 77}));
  connect(evaporator.outlet, suction.ports[1])
    annotation (Line(points = {{-12, 0}, {35, 0}}, color = {42, 122, 185}, thickness = 1));
  connect(suction.ports[2], compressor.inlet)
    annotation (Line(points = {{35, 0}, {77, 0}}, color = {42, 122, 185}, thickness = 1));
  connect(compressor.outlet, gasCoolerInlet.port)
    annotation (Line(points = {{113, 0}, {160, 0}}, color = {42, 122, 185}, thickness = 1));
  connect(expansion_valve, curve.command);
  connect(curve.opening, valve.opening)
    annotation (Line(points = {{-122, 60}, {-90, 60}, {-90, 18}}, color = {0, 0, 127}));
  connect(compressor_speed, compressor.speed);
  connect(heater, room.heating);
  evaporator.icing = 0;
  compressor.wear = 0;
  annotation (
    Diagram(coordinateSystem(extent = {{-200, -100}, {200, 100}})),
    Documentation(info="<html>
<p>The benchmark of Izadi-Zamanabadi et al., Evaporator unit as a benchmark for plug and play and
fault tolerant control, 2012. The paper gives the valve's curve, the load and the room's temperature.
The other sizes are chosen here, with CO2 as the refrigerant and a high side at 90 bar and 32 degC.</p>
</html>"));
end EvaporatorUnit;
