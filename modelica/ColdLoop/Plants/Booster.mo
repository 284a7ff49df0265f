within ColdLoop.Plants;
model Booster "A transcritical CO2 booster with parallel compression, for 44 kW of cooling"
  parameter Integer n_cells(min = 2, max = 200) = 10 "Number of cells in the gas cooler";
  parameter Units.Fraction scale(min = 0.2, max = 10) = 1 "Factor on every size below";
  parameter Units.Volume V_gc(min = 0.005) = 0.038 "Gas cooler, refrigerant volume";
  parameter Units.HeatCapacity C_gc(min = 1e4) = 200e3 "Gas cooler, heat capacity of the metal";
  parameter Units.ThermalConductance UA_gc_refrigerant(min = 1e3) = 70e3
    "Gas cooler, inner conductance";
  parameter Units.ThermalConductance UA_gc_air(min = 1e3) = 24.8e3
    "Gas cooler, outer conductance at full fan speed";
  parameter Units.VolumeFlowRate V_flow_fan(min = 0.5) = 6.7 "Air flow at full fan speed";
  parameter Units.Power W_fan_max(min = 0) = 2500 "Fan power at full speed";
  parameter Units.Volume V_rec(min = 0.01) = 0.133 "Receiver volume";
  parameter Units.Fraction level_start(min = 0, max = 1) = 0.5
    "Initial receiver level, which sets the charge";
  parameter Units.Area A_hp_valve(min = 1e-6) = 1.85e-5 "High-pressure valve, flow area";
  parameter Units.Area A_receiver_valve(min = 1e-6) = 2.9e-5 "Receiver valve, flow area";
  parameter Units.Area A_cooler_valve(min = 1e-7) = 1.3e-5 "Cooler's expansion valve, flow area";
  parameter Units.Area A_freezer_valve(min = 1e-7) = 2.2e-6 "Freezer's expansion valve, flow area";
  parameter Units.Volume displacement_mt(min = 1e-6) = 2.3e-4 "MT compressor, swept volume";
  parameter Units.Volume displacement_lt(min = 1e-6) = 6.2e-5 "LT compressor, swept volume";
  parameter Units.Volume displacement_it(min = 1e-6) = 6.6e-5 "IT compressor, swept volume";
  parameter Units.Fraction efficiency_mt(min = 0.3, max = 1) = 0.63 "MT isentropic efficiency";
  parameter Units.Fraction efficiency_lt(min = 0.3, max = 1) = 0.72 "LT isentropic efficiency";
  parameter Units.Fraction efficiency_it(min = 0.3, max = 1) = 0.65 "IT isentropic efficiency";
  parameter Units.ThermalConductance UA_cooler(min = 100) = 3500 "Cooler, air-side conductance";
  parameter Units.ThermalConductance UA_freezer(min = 50) = 850 "Freezer, air-side conductance";
  parameter Units.MassFlowRate m_air_cooler(min = 0) = 2.4 "Shop air that enters the cooler";
  parameter Units.MassFlowRate m_air_freezer(min = 0) = 0.24 "Shop air that enters the freezer";
  parameter Units.Temperature T_shop(min = 278.15, max = 303.15) = 293.15 "Shop temperature";
  parameter Units.Temperature T_water(min = 288.15, max = 343.15) = 303.15
    "Water that returns to the heat recovery unit";
  parameter Units.Pressure p_gc_start(min = 40e5, max = 120e5) = 82.5e5 "Initial high pressure";
  parameter Units.Pressure p_relief_gc(min = 60e5, max = 133e5) = 130e5 "High side's relief valve";
  parameter Units.Pressure p_relief_rec(min = 40e5, max = 133e5) = 90e5 "Receiver's relief valve";
  parameter Units.Pressure p_relief_mt(min = 40e5, max = 133e5) = 80e5 "MT suction's relief valve";

  Interfaces.RealInput fan(unit = "1", start = 0.25) "Fan speed";
  Interfaces.RealInput hp_valve(unit = "1", start = 0.28) "High-pressure valve opening";
  Interfaces.RealInput it_compressor(unit = "1", start = 0.33) "IT compressor capacity";
  Interfaces.RealInput receiver_valve(unit = "1", start = 0) "Receiver valve opening";
  Interfaces.RealInput mt_compressor(unit = "1", start = 0.29) "MT compressor capacity";
  Interfaces.RealInput lt_compressor(unit = "1", start = 0.27) "LT compressor capacity";
  Interfaces.RealInput cooler_valve(unit = "1", start = 0.36) "Cooler's expansion valve opening";
  Interfaces.RealInput freezer_valve(unit = "1", start = 0.34) "Freezer's expansion valve opening";
  Interfaces.RealInput bypass_valve(unit = "1", start = 0) "Share of the flow that skips the gas cooler";
  Interfaces.RealInput T_amb(unit = "K", start = 293.15) "Ambient temperature";
  Interfaces.RealInput load_cooler(unit = "1", start = 1) "Factor on the cooler's air exchange";
  Interfaces.RealInput load_freezer(unit = "1", start = 1) "Factor on the freezer's air exchange";
  Interfaces.RealInput heat_demand(unit = "1", start = 0) "Share of the gas led to heat recovery";
  Interfaces.RealInput leak_rec(unit = "kg/s", start = 0) "Leak of liquid, rated at 38 bar";
  Interfaces.RealInput fouling_gc(unit = "1", start = 0) "Gas cooler conductance lost to dirt";
  Interfaces.RealInput icing_cooler(unit = "1", start = 0) "Cooler conductance lost to frost";
  Interfaces.RealInput icing_freezer(unit = "1", start = 0) "Freezer conductance lost to frost";
  Interfaces.RealInput wear_mt(unit = "1", start = 0) "MT compressor flow lost to wear";
  Interfaces.RealInput wear_lt(unit = "1", start = 0) "LT compressor flow lost to wear";
  Interfaces.RealInput wear_it(unit = "1", start = 0) "IT compressor flow lost to wear";

  output Units.Pressure p_gc = gasCooler.p "Gas cooler pressure";
  output Units.Temperature T_gc_in = Media.CO2.temperature_ph(gasCooler.p, heatRecovery.h_out)
    "Gas cooler inlet temperature";
  output Units.SpecificEnthalpy h_gc_in = heatRecovery.h_out "Gas cooler inlet enthalpy";
  output Units.Temperature T_gc_out = Media.CO2.temperature_ph(gasCooler.p, bypassValve.h_out)
    "Gas cooler outlet temperature";
  output Units.SpecificEnthalpy h_gc_out = bypassValve.h_out "Gas cooler outlet enthalpy";
  output Units.SpecificEnthalpy h_gc_cells[n_cells] = gasCooler.h "Enthalpy of each gas cooler cell";
  output Units.SpecificEnthalpy h_gc_mean = gasCooler.h_mean "Density-weighted cell enthalpy";
  output Units.Temperature T_gc_air_out = gasCooler.T_air[1] "Air temperature after the gas cooler";
  output Units.Pressure p_rec = receiver.p "Receiver pressure";
  output Units.Fraction level_rec = receiver.level "Receiver liquid level";
  output Units.SpecificEnthalpy h_rec = receiver.h "Mean enthalpy in the receiver";
  output Units.Pressure p_mt = mtSuction.p "MT suction pressure";
  output Units.Pressure p_lt = ltSuction.p "LT suction pressure";
  output Units.Temperature T_mt_suction = mtSuction.state.T "MT suction temperature";
  output Units.Temperature T_lt_suction = ltSuction.state.T "LT suction temperature";
  output Units.SpecificEnthalpy h_mt_suction = mtSuction.h "MT suction enthalpy";
  output Units.SpecificEnthalpy h_mt_discharge = mtCompressor.h_out "MT discharge enthalpy";
  output Units.SpecificEnthalpy h_it_discharge = itCompressor.h_out "IT discharge enthalpy";
  output Units.SpecificEnthalpy h_lt_discharge = ltCompressor.h_out "LT discharge enthalpy";
  output Units.TemperatureDifference sh_cooler = cooler.superheat "Cooler superheat";
  output Units.TemperatureDifference sh_freezer = freezer.superheat "Freezer superheat";
  output Units.SpecificEnthalpy h_cooler_out = cooler.h_out "Cooler outlet enthalpy";
  output Units.SpecificEnthalpy h_freezer_out = freezer.h_out "Freezer outlet enthalpy";
  output Units.Temperature T_cooler = coolerCabinet.T "Cooler cabinet air";
  output Units.Temperature T_freezer = freezerCabinet.T "Freezer cabinet air";
  output Units.Power Q_evap = cooler.Q + freezer.Q "Cooling power";
  output Units.Power Q_gc = gasCooler.Q "Heat rejected to the air";
  output Units.Power Q_recovered = heatRecovery.Q "Heat recovered";
  output Units.Power W_compressors = mtCompressor.W + ltCompressor.W + itCompressor.W
    "Shaft power of the compressors";
  output Units.Power W_fan = fans.W "Shaft power of the fans";
  output Units.MassFlowRate m_mt = mtCompressor.m_flow "MT compressor flow";
  output Units.MassFlowRate m_lt = ltCompressor.m_flow "LT compressor flow";
  output Units.MassFlowRate m_it = itCompressor.m_flow "IT compressor flow";
  output Units.MassFlowRate m_hp_valve = hpValve.m_flow "High-pressure valve flow";
  output Units.MassFlowRate m_receiver_valve = receiverValve.m_flow "Receiver valve flow";
  output Units.MassFlowRate m_cooler = coolerValve.m_flow "Cooler flow";
  output Units.MassFlowRate m_freezer = freezerValve.m_flow "Freezer flow";
  output Units.Mass charge = gasCooler.mass + receiver.mass + mtSuction.mass + ltSuction.mass
    + cooler.mass + freezer.mass "Refrigerant in the plant";
  output Units.Mass charge_vented = highSideRelief.lost + receiverRelief.lost + suctionRelief.lost
    "Refrigerant lost through the relief valves";
  output Units.Mass charge_leaked = leak.lost "Refrigerant lost through the leak";
  output Units.Energy energy = gasCooler.energy + receiver.energy + mtSuction.energy
    + ltSuction.energy + cooler.energy + freezer.energy "Energy in the refrigerant and the coils";
  output Units.Power H_lost = highSideRelief.H_flow + receiverRelief.H_flow + suctionRelief.H_flow
    + leak.H_flow "Enthalpy flow with the lost refrigerant";

  Components.Compressor mtCompressor(
    displacement = scale*displacement_mt, efficiency = efficiency_mt)
    annotation (Placement(transformation(origin = {220, 50}, extent = {{-18, -18}, {18, 18}}, rotation = 90)));
  Components.Compressor itCompressor(
    displacement = scale*displacement_it, efficiency = efficiency_it)
    annotation (Placement(transformation(extent = {{62, 57}, {98, 93}})));
  Components.Compressor ltCompressor(
    displacement = scale*displacement_lt, efficiency = efficiency_lt)
    annotation (Placement(transformation(extent = {{132, -158}, {168, -122}})));
  Components.Junction discharge
    annotation (Placement(transformation(origin = {220, 120}, extent = {{-18, -18}, {18, 18}}, rotation = 90)));
  Components.HeatRecovery heatRecovery(T_water = T_water)
    annotation (Placement(transformation(extent = {{168, 142}, {132, 178}})));
  Components.BypassValve bypassValve
    annotation (Placement(transformation(extent = {{18, 142}, {-18, 178}})));
  Components.GasCooler gasCooler(
    n = n_cells, V = scale*V_gc, C_wall = scale*C_gc, UA_refrigerant = scale*UA_gc_refrigerant,
    UA_air = scale*UA_gc_air, V_flow_rated = scale*V_flow_fan,
    p_start = p_gc_start, h_in_start = 490e3, h_out_start = 288e3)
    annotation (Placement(transformation(extent = {{40, 190}, {-40, 270}})));
  Components.Fans fans(V_flow_max = scale*V_flow_fan, W_max = scale*W_fan_max)
    annotation (Placement(transformation(extent = {{-18, 272}, {18, 308}})));
  Components.Valve hpValve(A = scale*A_hp_valve, h_seat = bypassValve.h_expected)
    annotation (Placement(transformation(origin = {-200, 126}, extent = {{-18, -18}, {18, 18}}, rotation = -90)));
  Components.Receiver receiver(
    V = scale*V_rec, n_gas = 3, n_liquid = 3, p_start = 38e5, level_start = level_start)
    annotation (Placement(transformation(extent = {{-225, 35}, {-175, 85}})));
  Components.Valve receiverValve(A = scale*A_receiver_valve)
    annotation (Placement(transformation(extent = {{-18, 12}, {18, 48}})));
  Components.Valve coolerValve(A = scale*A_cooler_valve)
    annotation (Placement(transformation(extent = {{-148, -48}, {-112, -12}})));
  Components.Evaporator cooler(
    UA_air = scale*UA_cooler, UA_boiling = 2.5*scale*UA_cooler, UA_dry = 0.22*scale*UA_cooler,
    C_wall = scale*40e3, m_full = scale*5)
    annotation (Placement(transformation(extent = {{-58, -48}, {-22, -12}})));
  Components.Cabinet coolerCabinet(
    C = scale*600e3, m_air = scale*m_air_cooler, T_shop = T_shop, T_start = 278.2)
    annotation (Placement(transformation(extent = {{-58, -98}, {-22, -62}})));
  Components.SuctionHeader mtSuction(V = scale*0.12, n_ports = 5, p_start = 26.5e5, h_start = 452e3)
    annotation (Placement(transformation(extent = {{202, -48}, {238, -12}})));
  Components.Valve freezerValve(A = scale*A_freezer_valve)
    annotation (Placement(transformation(extent = {{-148, -158}, {-112, -122}})));
  Components.Evaporator freezer(
    UA_air = scale*UA_freezer, UA_boiling = 2.5*scale*UA_freezer, UA_dry = 0.22*scale*UA_freezer,
    C_wall = scale*10e3, m_full = scale*1.2, wall_start = 4)
    annotation (Placement(transformation(extent = {{-58, -158}, {-22, -122}})));
  Components.Cabinet freezerCabinet(
    C = scale*150e3, m_air = scale*m_air_freezer, T_shop = T_shop, T_start = 261.3)
    annotation (Placement(transformation(extent = {{-58, -208}, {-22, -172}})));
  Components.SuctionHeader ltSuction(V = scale*0.05, n_ports = 2, p_start = 17e5, h_start = 446e3)
    annotation (Placement(transformation(extent = {{52, -158}, {88, -122}})));
  Components.ReliefValve highSideRelief(p_set = p_relief_gc, capacity = scale*1.5)
    annotation (Placement(transformation(extent = {{-72, 262}, {-108, 298}})));
  Components.ReliefValve receiverRelief(p_set = p_relief_rec, capacity = scale*1.5)
    annotation (Placement(transformation(origin = {-140, 120}, extent = {{-18, -18}, {18, 18}}, rotation = 90)));
  Components.ReliefValve suctionRelief(p_set = p_relief_mt, capacity = scale*0.3)
    annotation (Placement(transformation(extent = {{262, -48}, {298, -12}})));
  Components.Leak leak
    annotation (Placement(transformation(extent = {{-232, -8}, {-268, 28}})));
equation
  // High side
  connect(mtCompressor.outlet, discharge.main)
    annotation (Line(points = {{220, 68}, {220, 102}}, color = {42, 122, 185}, thickness = 1));
  connect(itCompressor.outlet, discharge.branch)
    annotation (Line(points = {{98, 75}, {150, 75}, {150, 120}, {202, 120}}, color = {42, 122, 185}, thickness = 1));
  connect(discharge.outlet, heatRecovery.inlet)
    annotation (Line(points = {{220, 138}, {220, 160}, {168, 160}}, color = {42, 122, 185}, thickness = 1));
  connect(heatRecovery.outlet, bypassValve.inlet)
    annotation (Line(points = {{132, 160}, {18, 160}}, color = {42, 122, 185}, thickness = 1));
  connect(bypassValve.toCooler, gasCooler.inlet)
    annotation (Line(points = {{13, 178}, {13, 190}, {55, 190}, {55, 230}, {40, 230}}, color = {42, 122, 185}, thickness = 1));
  connect(gasCooler.outlet, bypassValve.fromCooler)
    annotation (Line(points = {{-40, 230}, {-55, 230}, {-55, 190}, {-13, 190}, {-13, 178}}, color = {42, 122, 185}, thickness = 1));
  connect(gasCooler.relief, highSideRelief.inlet)
    annotation (Line(points = {{-32, 252}, {-32, 280}, {-72, 280}}, color = {42, 122, 185}, thickness = 1));
  connect(fans.V_flow, gasCooler.V_flow)
    annotation (Line(points = {{0, 272}, {0, 252}}, color = {0, 0, 127}));
  connect(bypassValve.outlet, hpValve.inlet)
    annotation (Line(points = {{-18, 160}, {-200, 160}, {-200, 144}}, color = {42, 122, 185}, thickness = 1));
  connect(hpValve.outlet, receiver.inlet)
    annotation (Line(points = {{-200, 108}, {-200, 85}}, color = {42, 122, 185}, thickness = 1));
  // Flash gas
  connect(receiver.gas[1], itCompressor.inlet)
    annotation (Line(points = {{-185, 75}, {62, 75}}, color = {42, 122, 185}, thickness = 1));
  connect(receiver.gas[2], receiverValve.inlet)
    annotation (Line(points = {{-185, 75}, {-102, 75}, {-102, 30}, {-18, 30}}, color = {42, 122, 185}, thickness = 1));
  connect(receiver.gas[3], receiverRelief.inlet)
    annotation (Line(points = {{-185, 75}, {-140, 75}, {-140, 102}}, color = {42, 122, 185}, thickness = 1));
  connect(receiverValve.outlet, mtSuction.ports[1])
    annotation (Line(points = {{18, 30}, {150, 30}, {150, -30}, {220, -30}}, color = {42, 122, 185}, thickness = 1));
  // Medium temperature
  connect(receiver.liquid[1], coolerValve.inlet)
    annotation (Line(points = {{-200, 35}, {-200, -30}, {-148, -30}}, color = {42, 122, 185}, thickness = 1));
  connect(coolerValve.outlet, cooler.inlet)
    annotation (Line(points = {{-112, -30}, {-58, -30}}, color = {42, 122, 185}, thickness = 1));
  connect(cooler.air, coolerCabinet.air)
    annotation (Line(points = {{-40, -48}, {-40, -62}}, color = {192, 80, 77}));
  connect(cooler.outlet, mtSuction.ports[2])
    annotation (Line(points = {{-22, -30}, {220, -30}}, color = {42, 122, 185}, thickness = 1));
  connect(mtSuction.ports[3], mtCompressor.inlet)
    annotation (Line(points = {{220, -30}, {220, 32}}, color = {42, 122, 185}, thickness = 1));
  connect(mtSuction.ports[5], suctionRelief.inlet)
    annotation (Line(points = {{220, -30}, {262, -30}}, color = {42, 122, 185}, thickness = 1));
  // Low temperature
  connect(receiver.liquid[2], freezerValve.inlet)
    annotation (Line(points = {{-200, 35}, {-200, -140}, {-148, -140}}, color = {42, 122, 185}, thickness = 1));
  connect(freezerValve.outlet, freezer.inlet)
    annotation (Line(points = {{-112, -140}, {-58, -140}}, color = {42, 122, 185}, thickness = 1));
  connect(freezer.air, freezerCabinet.air)
    annotation (Line(points = {{-40, -158}, {-40, -172}}, color = {192, 80, 77}));
  connect(freezer.outlet, ltSuction.ports[1])
    annotation (Line(points = {{-22, -140}, {70, -140}}, color = {42, 122, 185}, thickness = 1));
  connect(ltSuction.ports[2], ltCompressor.inlet)
    annotation (Line(points = {{70, -140}, {132, -140}}, color = {42, 122, 185}, thickness = 1));
  connect(ltCompressor.outlet, mtSuction.ports[4])
    annotation (Line(points = {{168, -140}, {220, -140}, {220, -30}}, color = {42, 122, 185}, thickness = 1));
  // Commands
  connect(fan, fans.speed);
  connect(hp_valve, hpValve.opening);
  connect(it_compressor, itCompressor.speed);
  connect(receiver_valve, receiverValve.opening);
  connect(mt_compressor, mtCompressor.speed);
  connect(lt_compressor, ltCompressor.speed);
  connect(cooler_valve, coolerValve.opening);
  connect(freezer_valve, freezerValve.opening);
  connect(bypass_valve, bypassValve.opening);
  // Surroundings
  connect(T_amb, gasCooler.T_amb);
  connect(load_cooler, coolerCabinet.load);
  connect(load_freezer, freezerCabinet.load);
  connect(heat_demand, heatRecovery.demand);
  // Faults
  connect(receiver.liquid[3], leak.inlet)
    annotation (Line(points = {{-200, 35}, {-200, 10}, {-232, 10}}, color = {42, 122, 185}, thickness = 1));
  connect(leak_rec, leak.rate);
  connect(fouling_gc, gasCooler.fouling);
  connect(icing_cooler, cooler.icing);
  connect(icing_freezer, freezer.icing);
  connect(wear_mt, mtCompressor.wear);
  connect(wear_lt, ltCompressor.wear);
  connect(wear_it, itCompressor.wear);
  annotation (
    // OpenModelica's FMU takes its tolerance from here, and needs this one to match the embedded solver.
    experiment(Tolerance = 1e-7),
    Diagram(coordinateSystem(extent = {{-300, -240}, {320, 320}})),
    Documentation(info="<html>
<p>The structure and the main sizes are those of Pinter, Fault-Diagnosis for Control of Supermarket
Refrigeration Systems, 2019. The plant has no controller, and knows nothing of sensors or their faults.</p>
</html>"));
end Booster;
