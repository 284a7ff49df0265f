within ColdLoop.Plants.BaseClasses;
partial model PartialBooster "What every CO2 booster has: the high side, the receiver and the suction headers"
  parameter Integer n_cells(min = 2, max = 200) = 10 "Number of cells in the gas cooler";
  parameter Units.Fraction scale(min = 0.2, max = 10) = 1 "Factor on every size";
  parameter Units.Fraction sizeFactor = scale "Factor on the sizes of the shared components";
  parameter Units.Volume V_gc(min = 0.005) "Gas cooler, refrigerant volume";
  parameter Units.HeatCapacity C_gc(min = 1e4) "Gas cooler, heat capacity of the metal";
  parameter Units.ThermalConductance UA_gc_refrigerant(min = 1e3) = 70e3
    "Gas cooler, inner conductance";
  parameter Units.ThermalConductance UA_gc_air(min = 1e3) "Gas cooler, outer conductance at full fan speed";
  parameter Units.VolumeFlowRate V_flow_fan(min = 0.5) "Air flow at full fan speed";
  parameter Units.Power W_fan_max(min = 0) = 2500 "Fan power at full speed";
  parameter Units.Volume V_rec(min = 0.01) "Receiver volume";
  parameter Units.ThermalConductance UA_standstill(min = 0) = 15
    "From the machine room to a receiver of 200 L and its pipes; it grows with the surface";
  parameter Units.Fraction level_start(min = 0, max = 1) = 0.5
    "Initial receiver level, which sets the charge";
  parameter Units.Area A_hp_valve(min = 1e-6) "High-pressure valve, flow area";
  parameter Units.Area A_receiver_valve(min = 1e-6) "Receiver valve, flow area";
  parameter Units.Temperature T_shop(min = 278.15, max = 303.15) = 293.15 "Shop temperature";
  parameter Units.Temperature T_water(min = 288.15, max = 343.15) = 303.15
    "Water that returns to the heat recovery unit";
  parameter Units.Pressure p_gc_start(min = 40e5, max = 120e5) "Initial high pressure";
  parameter Units.Pressure p_relief_gc(min = 60e5, max = 133e5) = 130e5 "High side's relief valve";
  parameter Units.Pressure p_relief_rec(min = 40e5, max = 133e5) = 90e5 "Receiver's relief valve";
  parameter Units.Pressure p_relief_mt(min = 40e5, max = 133e5) = 80e5 "MT suction's relief valve";

  Interfaces.RealInput fan(unit = "1", start = 0.25) "Fan speed";
  Interfaces.RealInput hp_valve(unit = "1", start = 0.28) "High-pressure valve opening";
  Interfaces.RealInput receiver_valve(unit = "1", start = 0) "Receiver valve opening";
  Interfaces.RealInput bypass_valve(unit = "1", start = 0) "Share of the flow that skips the gas cooler";
  Interfaces.RealInput T_amb(unit = "K", start = 293.15) "Ambient temperature";
  Interfaces.RealInput load_cooler(unit = "1", start = 1) "Factor on the coolers' air exchange";
  Interfaces.RealInput load_freezer(unit = "1", start = 1) "Factor on the freezers' air exchange";
  Interfaces.RealInput heat_demand(unit = "1", start = 0) "Share of the gas led to heat recovery";
  Interfaces.RealInput leak_rec(unit = "kg/s", start = 0) "Leak of liquid, rated at 38 bar";
  Interfaces.RealInput fouling_gc(unit = "1", start = 0) "Gas cooler conductance lost to dirt";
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
  output Units.Power Q_gc = gasCooler.Q "Heat rejected to the air";
  output Units.Power Q_recovered = heatRecovery.Q "Heat recovered";
  output Units.Power Q_standstill = noEvent(if fan > 0 or hp_valve > 0 or W_compressors > 0 then 0
    else UA_standstill*(sizeFactor*V_rec/0.2)^(2/3)*(max(T_amb, T_shop) - receiver.state.T))
    "Heat that the receiver takes up while the rack stands still";
  output Units.Power W_fan = fans.W "Shaft power of the fans";
  output Units.MassFlowRate m_hp_valve = hpValve.m_flow "High-pressure valve flow";
  output Units.MassFlowRate m_receiver_valve = receiverValve.m_flow "Receiver valve flow";
  output Units.Mass charge_vented = highSideRelief.lost + receiverRelief.lost + suctionRelief.lost
    "Refrigerant lost through the relief valves";
  output Units.Mass charge_leaked = leak.lost "Refrigerant lost through the leak";
  output Units.Power H_lost = highSideRelief.H_flow + receiverRelief.H_flow + suctionRelief.H_flow
    + leak.H_flow "Enthalpy flow with the lost refrigerant";
  // Each plant binds these, where it extends this model.
  output Units.SpecificEnthalpy h_mt_discharge "MT discharge enthalpy";
  output Units.SpecificEnthalpy h_it_discharge "IT discharge enthalpy";
  output Units.SpecificEnthalpy h_lt_discharge "LT discharge enthalpy";
  output Units.SpecificEnthalpy h_cooler_out "Outlet enthalpy of the coolers";
  output Units.SpecificEnthalpy h_freezer_out "Outlet enthalpy of the freezers";
  output Units.Temperature T_cooler "Mean air in the coolers";
  output Units.Temperature T_freezer "Mean air in the freezers";
  output Units.Power Q_evap "Cooling power";
  output Units.Power W_compressors "Shaft power of the compressors";
  output Units.MassFlowRate m_mt "MT compressor flow";
  output Units.MassFlowRate m_lt "LT compressor flow";
  output Units.MassFlowRate m_it "IT compressor flow";
  output Units.MassFlowRate m_cooler "Flow to the coolers";
  output Units.MassFlowRate m_freezer "Flow to the freezers";
  output Units.Mass charge "Refrigerant in the plant";
  output Units.Energy energy "Energy in the refrigerant and the coils";

  Components.Junction discharge
    annotation (Placement(transformation(origin = {220, 120}, extent = {{-18, -18}, {18, 18}}, rotation = 90)));
  Components.HeatRecovery heatRecovery(T_water = T_water)
    annotation (Placement(transformation(extent = {{168, 142}, {132, 178}})));
  Components.BypassValve bypassValve
    annotation (Placement(transformation(extent = {{18, 142}, {-18, 178}})));
  Components.GasCooler gasCooler(
    n = n_cells, V = sizeFactor*V_gc, C_wall = sizeFactor*C_gc,
    UA_refrigerant = sizeFactor*UA_gc_refrigerant, UA_air = sizeFactor*UA_gc_air,
    V_flow_rated = sizeFactor*V_flow_fan, p_start = p_gc_start, h_in_start = 490e3)
    annotation (Placement(transformation(extent = {{40, 190}, {-40, 270}})));
  Components.Fans fans(V_flow_max = sizeFactor*V_flow_fan, W_max = sizeFactor*W_fan_max)
    annotation (Placement(transformation(extent = {{-18, 272}, {18, 308}})));
  Components.Valve hpValve(A = sizeFactor*A_hp_valve, h_seat = bypassValve.h_expected)
    annotation (Placement(transformation(origin = {-200, 126}, extent = {{-18, -18}, {18, 18}}, rotation = -90)));
  replaceable Components.Receiver receiver(
    V = sizeFactor*V_rec, p_start = 38e5, level_start = level_start, Q_shell = Q_standstill)
    annotation (Placement(transformation(extent = {{-225, 35}, {-175, 85}})));
  Components.Valve receiverValve(A = sizeFactor*A_receiver_valve)
    annotation (Placement(transformation(extent = {{-18, 12}, {18, 48}})));
  Components.SuctionHeader mtSuction(p_start = 26.5e5)
    annotation (Placement(transformation(extent = {{202, -128}, {238, -92}})));
  Components.SuctionHeader ltSuction
    annotation (Placement(transformation(extent = {{22, -228}, {58, -192}})));
  Components.ReliefValve highSideRelief(p_set = p_relief_gc, capacity = sizeFactor*1.5)
    annotation (Placement(transformation(extent = {{-72, 262}, {-108, 298}})));
  Components.ReliefValve receiverRelief(p_set = p_relief_rec, capacity = sizeFactor*1.5)
    annotation (Placement(transformation(origin = {-140, 120}, extent = {{-18, -18}, {18, 18}}, rotation = 90)));
  Components.ReliefValve suctionRelief(p_set = p_relief_mt, capacity = sizeFactor*0.3)
    annotation (Placement(transformation(extent = {{262, -128}, {298, -92}})));
  Components.Leak leak
    annotation (Placement(transformation(extent = {{-232, 7}, {-268, 43}})));
equation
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
  connect(receiver.gas[2], receiverValve.inlet)
    annotation (Line(points = {{-185, 75}, {-102, 75}, {-102, 30}, {-18, 30}}, color = {42, 122, 185}, thickness = 1));
  connect(receiver.gas[3], receiverRelief.inlet)
    annotation (Line(points = {{-185, 75}, {-140, 75}, {-140, 102}}, color = {42, 122, 185}, thickness = 1));
  connect(fan, fans.speed);
  connect(bypass_valve, bypassValve.opening);
  connect(T_amb, gasCooler.T_amb);
  connect(heat_demand, heatRecovery.demand);
  connect(leak_rec, leak.rate);
  connect(fouling_gc, gasCooler.fouling);
  annotation (
    Diagram(coordinateSystem(extent = {{-300, -300}, {320, 320}})),
    Documentation(info="<html>
<p>The base of <code>Booster</code>, <code>Store</code> and <code>Rack</code>. A plant that extends it adds its
compressors and evaporators, pipes the high-pressure valve, gives the sizes, and binds the outputs that sum over
its own parts. The receiver's first gas outlet is left for the IT compressors.</p>
<p>The receiver takes up heat from a machine room that is as warm as the ambient, or as the shop if that is warmer.
That counts only while the fans and compressors stand and the high-pressure valve is shut, as in a power cut. In
operation it would be about 1 % of the load, and is left out.</p>
<p>No plant has a controller, and none knows of sensors or their faults.</p>
</html>"));
end PartialBooster;
