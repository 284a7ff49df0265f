within ColdLoop.Plants;
model Store "A supermarket: cabinets that cycle and frost, on a booster with staged compressors"
  parameter Integer n_coolers(min = 1, max = 60) = 6 "Number of chilled cabinets; the rack grows with it";
  parameter Integer n_freezers(min = 1, max = 30) = 3 "Number of frozen cabinets; likewise";
  parameter Integer n_cells(min = 2, max = 200) = 10 "Number of cells in the gas cooler";
  parameter Units.Fraction scale(min = 0.2, max = 10) = 1 "Factor on every size below";
  parameter Units.Fraction spread(min = 0, max = 0.8) = 0.5
    "How far the cabinets differ in size, and with that in traffic and shelving";
  parameter Units.Volume V_gc(min = 0.005) = 0.08 "Gas cooler, refrigerant volume";
  parameter Units.HeatCapacity C_gc(min = 1e4) = 500e3 "Gas cooler, heat capacity of the metal";
  parameter Units.ThermalConductance UA_gc_refrigerant(min = 1e3) = 70e3
    "Gas cooler, inner conductance";
  parameter Units.ThermalConductance UA_gc_air(min = 1e3) = 28e3
    "Gas cooler, outer conductance at full fan speed";
  parameter Units.VolumeFlowRate V_flow_fan(min = 0.5) = 8 "Air flow at full fan speed";
  parameter Units.Power W_fan_max(min = 0) = 2500 "Fan power at full speed";
  parameter Units.Volume V_rec(min = 0.01) = 0.2 "Receiver volume";
  parameter Units.Fraction level_start(min = 0, max = 1) = 0.5
    "Initial receiver level, which sets the charge";
  parameter Units.Fraction stagnant_rec(min = 0, max = 0.8) = 0.6
    "Share of the receiver's liquid that lags behind the pressure";
  parameter Units.Time t_mix_rec(min = 5) = 60 "Time by which it lags";
  parameter Units.Area A_hp_valve(min = 1e-6) = 2.6e-5 "High-pressure valve, flow area";
  parameter Units.Area A_receiver_valve(min = 1e-6) = 4e-5 "Receiver valve, flow area";
  parameter Units.Time t_travel(min = 4) = 30 "Time in which these two valves open fully";
  parameter Units.Fraction backlash(min = 0, max = 0.1) = 0.01 "Their play";
  parameter Units.Fraction curvature(min = 0, max = 1) = 0.5 "Their cones: 0 is linear, 1 quadratic";
  parameter Units.Volume displacement_mt(min = 1e-6) = 1.6e-4 "MT compressors, swept volume in all";
  parameter Units.Volume displacement_lt(min = 1e-6) = 4.2e-5 "LT compressors, swept volume in all";
  parameter Units.Volume displacement_it(min = 0) = 6.6e-5 "IT compressor, swept volume; 0 leaves it out";
  parameter Units.Fraction share_mt(min = 0.1, max = 0.9) = 0.48 "The inverter compressor's share of MT";
  parameter Units.Fraction share_lt(min = 0.1, max = 0.9) = 0.65 "The inverter compressor's share of LT";
  parameter Units.Fraction lowest_speed(min = 0.05, max = 1) = 0.4 "Of the MT and LT inverters";
  parameter Units.Fraction lowest_speed_it(min = 0.05, max = 1) = 0.2 "Of the IT compressor";
  parameter Units.Fraction efficiency_mt(min = 0.3, max = 1) = 0.66 "MT isentropic efficiency at best";
  parameter Units.Fraction efficiency_lt(min = 0.3, max = 1) = 0.66 "LT isentropic efficiency at best";
  parameter Units.Fraction efficiency_it(min = 0.3, max = 1) = 0.66 "IT isentropic efficiency at best";
  parameter Units.Area A_cooler_valve(min = 1e-8) = 2.6e-6 "Expansion valve of a mean cooler";
  parameter Units.Area A_freezer_valve(min = 1e-8) = 6.5e-7 "Expansion valve of a mean freezer";
  parameter Units.ThermalConductance UA_cooler(min = 50) = 1050 "Coil of a mean cooler, air side";
  parameter Units.ThermalConductance UA_freezer(min = 20) = 480 "Coil of a mean freezer, air side";
  parameter Units.MassFlowRate m_air_cooler(min = 0) = 0.24 "Shop air that enters a mean cooler by day";
  parameter Units.MassFlowRate m_air_freezer(min = 0) = 0.045 "Shop air that enters a mean freezer by day";
  parameter Units.Pressure dp_suction(min = 0, max = 3e5) = 0.5e5 "Drop in each suction line, at full load";
  parameter Units.ThermalConductance UA_suction(min = 0) = 40 "Heat gain of the MT suction line; LT has a third";
  parameter Units.Temperature T_cooler_limit = 278.15 "Warmest that chilled goods may be";
  parameter Units.Temperature T_freezer_limit = 255.15 "Warmest that frozen goods may be";
  parameter Units.Temperature T_shop(min = 278.15, max = 303.15) = 293.15 "Shop temperature";
  parameter Units.Temperature T_water(min = 288.15, max = 343.15) = 303.15
    "Water that returns to the heat recovery unit";
  parameter Units.Pressure p_gc_start(min = 40e5, max = 120e5) = 72e5 "Initial high pressure";
  parameter Units.Pressure p_relief_gc(min = 60e5, max = 133e5) = 130e5 "High side's relief valve";
  parameter Units.Pressure p_relief_rec(min = 40e5, max = 133e5) = 90e5 "Receiver's relief valve";
  parameter Units.Pressure p_relief_mt(min = 40e5, max = 133e5) = 80e5 "MT suction's relief valve";
  final parameter Units.Fraction rack = scale*(n_coolers + 0.5*n_freezers)/7.5 "Size of the rack";
  final parameter Units.Fraction lowSide = scale*n_freezers/3 "Size of its LT part";

  Interfaces.RealInput fan(unit = "1", start = 0.3) "Fan speed";
  Interfaces.RealInput hp_valve(unit = "1", start = 0.2) "High-pressure valve opening";
  Interfaces.RealInput receiver_valve(unit = "1", start = 0) "Receiver valve opening";
  Interfaces.RealInput bypass_valve(unit = "1", start = 0) "Share of the flow that skips the gas cooler";
  Interfaces.RealInput mt_speeds[3](each unit = "1", each start = 0) "Speed of an MT compressor; only the first has an inverter";
  Interfaces.RealInput lt_speeds[2](each unit = "1", each start = 0) "Speed of an LT compressor; only the first has an inverter";
  Interfaces.RealInput it_speed(unit = "1", start = 0) "Speed of the IT compressor";
  Interfaces.RealInput cooler_valves[n_coolers](each unit = "1", each start = 0) "Opening of a cooler's expansion valve";
  Interfaces.RealInput freezer_valves[n_freezers](each unit = "1", each start = 0) "Opening of a freezer's expansion valve";
  Interfaces.RealInput cooler_defrosts[n_coolers](each unit = "1", each start = 0) "1 while a cooler defrosts";
  Interfaces.RealInput freezer_defrosts[n_freezers](each unit = "1", each start = 0) "1 while a freezer defrosts";
  Interfaces.RealInput night_cover(unit = "1", start = 0) "1 with the covers down and the doors at rest";
  Interfaces.RealInput T_amb(unit = "K", start = 293.15) "Ambient temperature";
  Interfaces.RealInput load_cooler(unit = "1", start = 1) "Factor on the coolers' air exchange";
  Interfaces.RealInput load_freezer(unit = "1", start = 1) "Factor on the freezers' air exchange";
  Interfaces.RealInput humidity(unit = "1", start = 0.45) "Relative humidity of the shop";
  Interfaces.RealInput heat_demand(unit = "1", start = 0) "Share of the gas led to heat recovery";
  Interfaces.RealInput leak_rec(unit = "kg/s", start = 0) "Leak of liquid, rated at 38 bar";
  Interfaces.RealInput fouling_gc(unit = "1", start = 0) "Gas cooler conductance lost to dirt";
  Interfaces.RealInput filter_blocked(unit = "1", start = 0) "Liquid filter's flow area that is lost";
  Interfaces.RealInput wear_mt(unit = "1", start = 0) "MT compressor flow lost to wear";
  Interfaces.RealInput wear_lt(unit = "1", start = 0) "LT compressor flow lost to wear";
  Interfaces.RealInput wear_it(unit = "1", start = 0) "IT compressor flow lost to wear";
  Interfaces.RealInput wear_mts[3](each unit = "1", each start = 0) "One MT compressor's flow lost to wear";
  Interfaces.RealInput wear_lts[2](each unit = "1", each start = 0) "One LT compressor's flow lost to wear";
  Interfaces.RealInput icing_coolers[n_coolers](each unit = "1", each start = 0) "Conductance of a cooler lost to ice that stays";
  Interfaces.RealInput icing_freezers[n_freezers](each unit = "1", each start = 0) "Conductance of a freezer lost to ice that stays";
  Interfaces.RealInput door_coolers[n_coolers](each unit = "1", each start = 0) "1 with a cooler's door left open";
  Interfaces.RealInput door_freezers[n_freezers](each unit = "1", each start = 0) "1 with a freezer's door left open";
  Interfaces.RealInput fan_lost_coolers[n_coolers](each unit = "1", each start = 0) "1 with a cooler's fan broken";
  Interfaces.RealInput fan_lost_freezers[n_freezers](each unit = "1", each start = 0) "1 with a freezer's fan broken";
  Interfaces.RealInput heater_lost_coolers[n_coolers](each unit = "1", each start = 0) "1 with a cooler's defrost heater broken";
  Interfaces.RealInput heater_lost_freezers[n_freezers](each unit = "1", each start = 0) "1 with a freezer's defrost heater broken";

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
  output Units.SpecificEnthalpy h_rec_excess = receiver.h_excess
    "Enthalpy of the receiver's liquid beyond saturation";
  output Units.Pressure p_mt = mtSuction.p "MT suction pressure";
  output Units.Pressure p_lt = ltSuction.p "LT suction pressure";
  output Units.Temperature T_mt_suction = mtSuction.state.T "MT suction temperature";
  output Units.Temperature T_lt_suction = ltSuction.state.T "LT suction temperature";
  output Units.SpecificEnthalpy h_mt_suction = mtSuction.h "MT suction enthalpy";
  output Units.SpecificEnthalpy h_mt_discharge = mtDischarge.h_out "MT discharge enthalpy";
  output Units.SpecificEnthalpy h_it_discharge = it.h_out "IT discharge enthalpy";
  output Units.SpecificEnthalpy h_lt_discharge = ltDischarge.h_out "LT discharge enthalpy";
  output Units.SpecificEnthalpy h_cooler_out = mtReturn.h_out "The coolers' outlet enthalpy, mixed";
  output Units.SpecificEnthalpy h_freezer_out = ltReturn.h_out "The freezers' outlet enthalpy, mixed";
  output Units.TemperatureDifference sh_coolers[n_coolers] "Superheat of a cooler";
  output Units.TemperatureDifference sh_freezers[n_freezers] "Superheat of a freezer";
  output Units.Temperature T_coolers[n_coolers] "Air in a cooler";
  output Units.Temperature T_freezers[n_freezers] "Air in a freezer";
  output Units.Temperature T_cooler = sum(T_coolers)/n_coolers "Mean air in the coolers";
  output Units.Temperature T_freezer = sum(T_freezers)/n_freezers "Mean air in the freezers";
  output Units.Temperature T_goods[n_coolers + n_freezers] "Goods in each cooler, then in each freezer";
  output Units.Mass frost[n_coolers + n_freezers] "Ice on each coil, in that order";
  output Units.TemperatureDifference goods_excess =
    sum(max(T_goods[i] - T_cooler_limit, 0) for i in 1:n_coolers)
    + sum(max(T_goods[n_coolers + i] - T_freezer_limit, 0) for i in 1:n_freezers)
    "How far the goods are above their limits, summed over the cabinets";
  output Units.Fraction liquid_suction = max(
    max(Media.CO2.wetness_ph(p_mt, h_mt_suction), sum(coolers[i].coil.m_spill for i in 1:n_coolers)/(0.15*rack)),
    max(Media.CO2.wetness_ph(p_lt, ltSuction.h), sum(freezers[i].coil.m_spill for i in 1:n_freezers)/(0.03*lowSide)))
    "Share of liquid in the wetter suction line, from flooded coils or at the compressors";
  output Units.Fraction speeds[6] = {mt[1].speed, mt[2].speed, mt[3].speed, lt[1].speed, lt[2].speed,
    it.speed} "Speed of each compressor: MT 1 to 3, LT 1 and 2, and IT";
  output Units.Power Q_evap = sum(coolers[i].Q for i in 1:n_coolers)
    + sum(freezers[i].Q for i in 1:n_freezers) "Cooling power";
  output Units.Power Q_gained = mtLine.Q + ltLine.Q + sum(coolers[i].Q_defrost for i in 1:n_coolers)
    + sum(freezers[i].Q_defrost for i in 1:n_freezers) "Heat from the suction lines and from defrosting";
  output Units.Power Q_gc = gasCooler.Q "Heat rejected to the air";
  output Units.Power Q_recovered = heatRecovery.Q "Heat recovered";
  output Units.Power W_compressors = sum(mt[i].W for i in 1:3) + lt[1].W + lt[2].W + it.W
    "Shaft power of the compressors";
  output Units.Power W_fan = fans.W "Shaft power of the fans";
  output Units.MassFlowRate m_mt = mtDischarge.m_flow "MT compressor flow";
  output Units.MassFlowRate m_lt = ltDischarge.m_flow "LT compressor flow";
  output Units.MassFlowRate m_it = it.m_flow "IT compressor flow";
  output Units.MassFlowRate m_hp_valve = hpValve.m_flow "High-pressure valve flow";
  output Units.MassFlowRate m_receiver_valve = receiverValve.m_flow "Receiver valve flow";
  output Units.MassFlowRate m_cooler = sum(coolers[i].valve.m_flow for i in 1:n_coolers) "Flow to the coolers";
  output Units.MassFlowRate m_freezer = liquidLine.m_flow - m_cooler "Flow to the freezers";
  output Units.Mass charge = gasCooler.mass + receiver.mass + mtSuction.mass + ltSuction.mass
    + sum(coolers[i].coil.mass for i in 1:n_coolers) + sum(freezers[i].coil.mass for i in 1:n_freezers)
    "Refrigerant in the plant";
  output Units.Mass charge_vented = highSideRelief.lost + receiverRelief.lost + suctionRelief.lost
    "Refrigerant lost through the relief valves";
  output Units.Mass charge_leaked = leak.lost "Refrigerant lost through the leak";
  output Units.Energy energy = gasCooler.energy + receiver.energy + receiver.surplus + mtSuction.energy
    + ltSuction.energy + sum(coolers[i].coil.energy for i in 1:n_coolers)
    + sum(freezers[i].coil.energy for i in 1:n_freezers) "Energy in the refrigerant and the coils";
  output Units.Power H_lost = highSideRelief.H_flow + receiverRelief.H_flow + suctionRelief.H_flow
    + leak.H_flow "Enthalpy flow with the lost refrigerant";

  Components.Drive mtDrives[3](lowest = {lowest_speed, 1, 1})
    annotation (Placement(transformation(extent = {{142, -8}, {178, 28}})));
  Components.StagedCompressor mt[3](
    displacement = {rack*displacement_mt*(if i == 1 then share_mt else (1 - share_mt)/2) for i in 1:3},
    each efficiency = efficiency_mt, each best_ratio = 2.8)
    annotation (Placement(transformation(origin = {220, 10}, extent = {{-18, -18}, {18, 18}}, rotation = 90)));
  Components.Collector mtDischarge(n = 3)
    annotation (Placement(transformation(origin = {220, 70}, extent = {{-18, -18}, {18, 18}}, rotation = 90)));
  Components.Drive ltDrives[2](lowest = {lowest_speed, 1})
    annotation (Placement(transformation(extent = {{42, -178}, {78, -142}})));
  Components.StagedCompressor lt[2](
    displacement = {lowSide*displacement_lt*share_lt, lowSide*displacement_lt*(1 - share_lt)},
    each efficiency = efficiency_lt, each best_ratio = 2.4)
    annotation (Placement(transformation(extent = {{92, -228}, {128, -192}})));
  Components.Collector ltDischarge(n = 2)
    annotation (Placement(transformation(extent = {{157, -228}, {193, -192}})));
  Components.Drive itDrive(lowest = lowest_speed_it)
    annotation (Placement(transformation(extent = {{42, 97}, {78, 133}})));
  Components.StagedCompressor it(
    displacement = rack*displacement_it, efficiency = efficiency_it, best_ratio = 2.4)
    annotation (Placement(transformation(extent = {{92, 57}, {128, 93}})));
  Components.Junction discharge
    annotation (Placement(transformation(origin = {220, 120}, extent = {{-18, -18}, {18, 18}}, rotation = 90)));
  Components.HeatRecovery heatRecovery(T_water = T_water)
    annotation (Placement(transformation(extent = {{168, 142}, {132, 178}})));
  Components.BypassValve bypassValve
    annotation (Placement(transformation(extent = {{18, 142}, {-18, 178}})));
  Components.GasCooler gasCooler(
    n = n_cells, V = rack*V_gc, C_wall = rack*C_gc, UA_refrigerant = rack*UA_gc_refrigerant,
    UA_air = rack*UA_gc_air, V_flow_rated = rack*V_flow_fan,
    p_start = p_gc_start, h_in_start = 490e3, h_out_start = 278e3)
    annotation (Placement(transformation(extent = {{40, 190}, {-40, 270}})));
  Components.Fans fans(V_flow_max = rack*V_flow_fan, W_max = rack*W_fan_max)
    annotation (Placement(transformation(extent = {{-18, 272}, {18, 308}})));
  Components.Stepper hpStepper(t_travel = t_travel, backlash = backlash, curvature = curvature)
    annotation (Placement(transformation(extent = {{-112, 172}, {-148, 208}})));
  Components.Valve hpValve(A = rack*A_hp_valve, h_seat = bypassValve.h_expected)
    annotation (Placement(transformation(origin = {-200, 126}, extent = {{-18, -18}, {18, 18}}, rotation = -90)));
  Components.StratifiedReceiver receiver(
    V = rack*V_rec, n_gas = 3, n_liquid = 2, p_start = 38e5, level_start = level_start,
    stagnant = stagnant_rec, t_mix = t_mix_rec)
    annotation (Placement(transformation(extent = {{-225, 35}, {-175, 85}})));
  Components.Stepper receiverStepper(t_travel = t_travel, backlash = backlash, curvature = curvature)
    annotation (Placement(transformation(extent = {{-62, 43}, {-38, 67}})));
  Components.Valve receiverValve(A = rack*A_receiver_valve)
    annotation (Placement(transformation(extent = {{-18, 12}, {18, 48}})));
  Components.Pipe liquidLine(
    dp_rated = 0.15e5, m_rated = 0.2*rack, rho_rated = 900, blockage = filter_blocked)
    annotation (Placement(transformation(origin = {-200, -10}, extent = {{-18, -18}, {18, 18}}, rotation = -90)));
  Components.Distributor branches(n = n_coolers + n_freezers)
    annotation (Placement(transformation(origin = {-200, -70}, extent = {{-18, -18}, {18, 18}}, rotation = -90)));
  Components.DisplayCase coolers[n_coolers](
    size = {scale*(1 + spread*(2*i - n_coolers - 1)/max(n_coolers - 1, 1)) for i in 1:n_coolers},
    traffic = {1 + 0.4*spread*cos(2.4*i) for i in 1:n_coolers},
    C_air = {300e3*exp(1.6*spread*cos(1.7*i)) for i in 1:n_coolers},
    T_air_start = {275.15 + 1.4*cos(4*i) for i in 1:n_coolers},
    each A = A_cooler_valve, each UA = UA_cooler, each m_full = 3, each m_ice = 25,
    each W_heater = 6000, each C_goods = 1.5e6, each UA_goods = 200,
    each m_air = m_air_cooler, each covered = 0.7, each ajar = 2.2, each T_shop = T_shop,
    each T_goods_start = 275.4)
    annotation (Placement(transformation(extent = {{-128, -128}, {-92, -92}})));
  Components.Collector mtReturn(n = n_coolers)
    annotation (Placement(transformation(extent = {{-48, -128}, {-12, -92}})));
  Components.SuctionLine mtLine(
    dp_rated = dp_suction, m_rated = 0.2*rack, rho_rated = 65, UA = rack*UA_suction, T_shop = T_shop)
    annotation (Placement(transformation(extent = {{22, -128}, {58, -92}})));
  Components.SuctionHeader mtSuction(V = rack*0.25, n_ports = 7, p_start = 26.5e5, h_start = 460e3)
    annotation (Placement(transformation(extent = {{202, -128}, {238, -92}})));
  Components.DisplayCase freezers[n_freezers](
    size = {scale*(1 + spread*(2*i - n_freezers - 1)/max(n_freezers - 1, 1)) for i in 1:n_freezers},
    traffic = {1 + 0.4*spread*cos(2.4*i) for i in 1:n_freezers},
    C_air = {200e3*exp(1.6*spread*cos(1.7*i)) for i in 1:n_freezers},
    T_air_start = {251.15 + 1.4*cos(4*i) for i in 1:n_freezers},
    each A = A_freezer_valve, each UA = UA_freezer, each m_full = 1.5, each m_ice = 16,
    each W_heater = 3000, each C_goods = 1.5e6, each UA_goods = 100,
    each m_air = m_air_freezer, each covered = 0.75, each ajar = 5, each T_shop = T_shop,
    each T_goods_start = 251.6)
    annotation (Placement(transformation(extent = {{-158, -228}, {-122, -192}})));
  Components.Collector ltReturn(n = n_freezers)
    annotation (Placement(transformation(extent = {{-98, -228}, {-62, -192}})));
  Components.SuctionLine ltLine(
    dp_rated = dp_suction, m_rated = 0.05*lowSide, rho_rated = 31, UA = lowSide*UA_suction/3,
    T_shop = T_shop)
    annotation (Placement(transformation(extent = {{-38, -228}, {-2, -192}})));
  Components.SuctionHeader ltSuction(V = lowSide*0.12, n_ports = 3, p_start = 13e5, h_start = 455e3)
    annotation (Placement(transformation(extent = {{22, -228}, {58, -192}})));
  Components.ReliefValve highSideRelief(p_set = p_relief_gc, capacity = rack*1.5)
    annotation (Placement(transformation(extent = {{-72, 262}, {-108, 298}})));
  Components.ReliefValve receiverRelief(p_set = p_relief_rec, capacity = rack*1.5)
    annotation (Placement(transformation(origin = {-140, 120}, extent = {{-18, -18}, {18, 18}}, rotation = 90)));
  Components.ReliefValve suctionRelief(p_set = p_relief_mt, capacity = rack*0.3)
    annotation (Placement(transformation(extent = {{262, -128}, {298, -92}})));
  Components.Leak leak
    annotation (Placement(transformation(extent = {{-232, 7}, {-268, 43}})));
equation
  // High side
  connect(mtDischarge.outlet, discharge.main)
    annotation (Line(points = {{220, 88}, {220, 102}}, color = {42, 122, 185}, thickness = 1));
  connect(it.outlet, discharge.branch)
    annotation (Line(points = {{128, 75}, {165, 75}, {165, 120}, {202, 120}}, color = {42, 122, 185}, thickness = 1));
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
  connect(fan, fans.speed);
  connect(T_amb, gasCooler.T_amb);
  connect(fouling_gc, gasCooler.fouling);
  connect(heat_demand, heatRecovery.demand);
  connect(bypass_valve, bypassValve.opening);
  connect(hp_valve, hpStepper.command);
  connect(hpStepper.opening, hpValve.opening)
    annotation (Line(points = {{-148, 190}, {-165, 190}, {-165, 126}, {-182, 126}}, color = {0, 0, 127}));
  // Flash gas
  connect(receiver.gas[1], it.inlet)
    annotation (Line(points = {{-185, 75}, {92, 75}}, color = {42, 122, 185}, thickness = 1));
  connect(it_speed, itDrive.command);
  it.speed = noEvent(if displacement_it > 0 then itDrive.speed else 0);
  connect(wear_it, it.wear);
  connect(receiver.gas[2], receiverValve.inlet)
    annotation (Line(points = {{-185, 75}, {-102, 75}, {-102, 30}, {-18, 30}}, color = {42, 122, 185}, thickness = 1));
  connect(receiver_valve, receiverStepper.command);
  connect(receiverStepper.opening, receiverValve.opening)
    annotation (Line(points = {{-38, 55}, {0, 55}, {0, 48}}, color = {0, 0, 127}));
  connect(receiverValve.outlet, mtSuction.ports[5])
    annotation (Line(points = {{18, 30}, {110, 30}, {110, -110}, {220, -110}}, color = {42, 122, 185}, thickness = 1));
  connect(receiver.gas[3], receiverRelief.inlet)
    annotation (Line(points = {{-185, 75}, {-140, 75}, {-140, 102}}, color = {42, 122, 185}, thickness = 1));
  // Liquid
  connect(receiver.liquid[1], liquidLine.inlet)
    annotation (Line(points = {{-200, 35}, {-200, 8}}, color = {42, 122, 185}, thickness = 1));
  connect(liquidLine.outlet, branches.inlet)
    annotation (Line(points = {{-200, -28}, {-200, -52}}, color = {42, 122, 185}, thickness = 1));
  connect(receiver.liquid[2], leak.inlet)
    annotation (Line(points = {{-200, 35}, {-200, 25}, {-232, 25}}, color = {42, 122, 185}, thickness = 1));
  connect(leak_rec, leak.rate);
  // Medium temperature
  for i in 1:n_coolers loop
    connect(branches.outlets[i], coolers[i].inlet)
      annotation (Line(points = {{-200, -88}, {-200, -110}, {-128, -110}}, color = {42, 122, 185}, thickness = 1));
    connect(coolers[i].outlet, mtReturn.inlets[i])
      annotation (Line(points = {{-92, -110}, {-48, -110}}, color = {42, 122, 185}, thickness = 1));
    connect(cooler_valves[i], coolers[i].opening);
    connect(cooler_defrosts[i], coolers[i].defrost);
    connect(night_cover, coolers[i].night);
    connect(load_cooler, coolers[i].load);
    connect(humidity, coolers[i].humidity);
    connect(door_coolers[i], coolers[i].door);
    connect(icing_coolers[i], coolers[i].icing);
    connect(fan_lost_coolers[i], coolers[i].fan_lost);
    connect(heater_lost_coolers[i], coolers[i].heater_lost);
  end for;
  connect(mtReturn.outlet, mtLine.inlet)
    annotation (Line(points = {{-12, -110}, {22, -110}}, color = {42, 122, 185}, thickness = 1));
  connect(mtLine.outlet, mtSuction.ports[1])
    annotation (Line(points = {{58, -110}, {220, -110}}, color = {42, 122, 185}, thickness = 1));
  for i in 1:3 loop
    connect(mtSuction.ports[1 + i], mt[i].inlet)
      annotation (Line(points = {{220, -110}, {220, -8}}, color = {42, 122, 185}, thickness = 1));
    connect(mt[i].outlet, mtDischarge.inlets[i])
      annotation (Line(points = {{220, 28}, {220, 52}}, color = {42, 122, 185}, thickness = 1));
    connect(mt_speeds[i], mtDrives[i].command);
    connect(mtDrives[i].speed, mt[i].speed)
      annotation (Line(points = {{178, 10}, {202, 10}}, color = {0, 0, 127}));
    mt[i].wear = 1 - (1 - wear_mt)*(1 - wear_mts[i]);
  end for;
  connect(mtSuction.ports[6], suctionRelief.inlet)
    annotation (Line(points = {{220, -110}, {262, -110}}, color = {42, 122, 185}, thickness = 1));
  // Low temperature
  for i in 1:n_freezers loop
    connect(branches.outlets[n_coolers + i], freezers[i].inlet)
      annotation (Line(points = {{-200, -88}, {-200, -210}, {-158, -210}}, color = {42, 122, 185}, thickness = 1));
    connect(freezers[i].outlet, ltReturn.inlets[i])
      annotation (Line(points = {{-122, -210}, {-98, -210}}, color = {42, 122, 185}, thickness = 1));
    connect(freezer_valves[i], freezers[i].opening);
    connect(freezer_defrosts[i], freezers[i].defrost);
    connect(night_cover, freezers[i].night);
    connect(load_freezer, freezers[i].load);
    connect(humidity, freezers[i].humidity);
    connect(door_freezers[i], freezers[i].door);
    connect(icing_freezers[i], freezers[i].icing);
    connect(fan_lost_freezers[i], freezers[i].fan_lost);
    connect(heater_lost_freezers[i], freezers[i].heater_lost);
  end for;
  connect(ltReturn.outlet, ltLine.inlet)
    annotation (Line(points = {{-62, -210}, {-38, -210}}, color = {42, 122, 185}, thickness = 1));
  connect(ltLine.outlet, ltSuction.ports[1])
    annotation (Line(points = {{-2, -210}, {40, -210}}, color = {42, 122, 185}, thickness = 1));
  for i in 1:2 loop
    connect(ltSuction.ports[1 + i], lt[i].inlet)
      annotation (Line(points = {{40, -210}, {92, -210}}, color = {42, 122, 185}, thickness = 1));
    connect(lt[i].outlet, ltDischarge.inlets[i])
      annotation (Line(points = {{128, -210}, {157, -210}}, color = {42, 122, 185}, thickness = 1));
    connect(lt_speeds[i], ltDrives[i].command);
    connect(ltDrives[i].speed, lt[i].speed)
      annotation (Line(points = {{78, -160}, {110, -160}, {110, -192}}, color = {0, 0, 127}));
    lt[i].wear = 1 - (1 - wear_lt)*(1 - wear_lts[i]);
  end for;
  connect(ltDischarge.outlet, mtSuction.ports[7])
    annotation (Line(points = {{193, -210}, {220, -210}, {220, -110}}, color = {42, 122, 185}, thickness = 1));
  // What is read of each cabinet
  for i in 1:n_coolers loop
    sh_coolers[i] = coolers[i].coil.superheat;
    T_coolers[i] = coolers[i].air.T;
    T_goods[i] = coolers[i].goods.T;
    frost[i] = coolers[i].frost.mass;
  end for;
  for i in 1:n_freezers loop
    sh_freezers[i] = freezers[i].coil.superheat;
    T_freezers[i] = freezers[i].air.T;
    T_goods[n_coolers + i] = freezers[i].goods.T;
    frost[n_coolers + i] = freezers[i].frost.mass;
  end for;
  annotation (
    // OpenModelica's FMU takes its tolerance from here. At 1e-6 it loses 0.1 % of the charge in a day.
    experiment(Tolerance = 1e-8),
    Diagram(coordinateSystem(extent = {{-300, -260}, {320, 320}})),
    Documentation(info="<html>
<p>The booster's high side, with what a real store adds. Thermostats, the pulsing of the valves, defrost
schedules and the sequencing of the compressors have memory, and so are in Python.</p>
</html>"));
end Store;
