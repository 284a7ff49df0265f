within ColdLoop.Plants.BaseClasses;
partial model PartialStore "A booster with a supermarket's cabinets, lines and stepper valves, but no compressors"
  extends PartialBooster(
    V_gc = 0.08, C_gc = 500e3, UA_gc_air = 28e3, V_flow_fan = 8, V_rec = 0.2,
    A_hp_valve = 2.6e-5, A_receiver_valve = 4e-5, p_gc_start = 72e5,
    fan(start = 0.3), hp_valve(start = 0.2),
    gasCooler(h_out_start = 278e3),
    redeclare Components.StratifiedReceiver receiver(
      n_gas = 3, n_liquid = 2, stagnant = stagnant_rec, t_mix = t_mix_rec),
    mtSuction(h_start = 460e3),
    ltSuction(p_start = 13e5, h_start = 455e3),
    h_cooler_out = mtReturn.h_out,
    h_freezer_out = ltReturn.h_out,
    T_cooler = sum(T_coolers)/n_coolers,
    T_freezer = sum(T_freezers)/n_freezers,
    Q_evap = sum(coolers[i].Q for i in 1:n_coolers)
      + sum(freezers[i].Q for i in 1:n_freezers),
    m_cooler = sum(coolers[i].valve.m_flow for i in 1:n_coolers),
    m_freezer = liquidLine.m_flow - m_cooler,
    charge = gasCooler.mass + receiver.mass + mtSuction.mass + ltSuction.mass
      + sum(coolers[i].coil.mass for i in 1:n_coolers) + sum(freezers[i].coil.mass for i in 1:n_freezers),
    energy = energy_held);
  parameter Integer n_coolers(min = 1, max = 60) = 6 "Number of chilled cabinets";
  parameter Integer n_freezers(min = 1, max = 30) = 3 "Number of frozen cabinets";
  parameter Units.Fraction spread(min = 0, max = 0.8) = 0.5
    "How far the cabinets differ in size, and with that in traffic and shelving";
  parameter Units.Fraction stagnant_rec(min = 0, max = 0.8) = 0.6
    "Share of the receiver's liquid that lags behind the pressure";
  parameter Units.Time t_mix_rec(min = 5) = 60 "Time by which it lags";
  parameter Units.Time t_travel(min = 4) = 30 "Time in which these two valves open fully";
  parameter Units.Fraction backlash(min = 0, max = 0.1) = 0.01 "Their play";
  parameter Units.Fraction curvature(min = 0, max = 1) = 0.5 "Their cones: 0 is linear, 1 quadratic";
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
  parameter Units.Fraction rack "Size of the lines and the MT header; 1 suits 44 kW of cooling";
  parameter Units.Fraction lowSide "Size of the LT line and header; 1 suits 8 kW";

  Interfaces.RealInput cooler_valves[n_coolers](each unit = "1", each start = 0) "Opening of a cooler's expansion valve";
  Interfaces.RealInput freezer_valves[n_freezers](each unit = "1", each start = 0) "Opening of a freezer's expansion valve";
  Interfaces.RealInput cooler_defrosts[n_coolers](each unit = "1", each start = 0) "1 while a cooler defrosts";
  Interfaces.RealInput freezer_defrosts[n_freezers](each unit = "1", each start = 0) "1 while a freezer defrosts";
  Interfaces.RealInput night_cover(unit = "1", start = 0) "1 with the covers down and the doors at rest";
  Interfaces.RealInput humidity(unit = "1", start = 0.45) "Relative humidity of the shop";
  Interfaces.RealInput filter_blocked(unit = "1", start = 0) "Liquid filter's flow area that is lost";
  Interfaces.RealInput icing_coolers[n_coolers](each unit = "1", each start = 0) "Conductance of a cooler lost to ice that stays";
  Interfaces.RealInput icing_freezers[n_freezers](each unit = "1", each start = 0) "Conductance of a freezer lost to ice that stays";
  Interfaces.RealInput door_coolers[n_coolers](each unit = "1", each start = 0) "1 with a cooler's door left open";
  Interfaces.RealInput door_freezers[n_freezers](each unit = "1", each start = 0) "1 with a freezer's door left open";
  Interfaces.RealInput fan_lost_coolers[n_coolers](each unit = "1", each start = 0) "1 with a cooler's fan broken";
  Interfaces.RealInput fan_lost_freezers[n_freezers](each unit = "1", each start = 0) "1 with a freezer's fan broken";
  Interfaces.RealInput heater_lost_coolers[n_coolers](each unit = "1", each start = 0) "1 with a cooler's defrost heater broken";
  Interfaces.RealInput heater_lost_freezers[n_freezers](each unit = "1", each start = 0) "1 with a freezer's defrost heater broken";

  output Units.SpecificEnthalpy h_rec_excess = receiver.h_excess
    "Enthalpy of the receiver's liquid beyond saturation";
  output Units.TemperatureDifference sh_coolers[n_coolers] "Superheat of a cooler";
  output Units.TemperatureDifference sh_freezers[n_freezers] "Superheat of a freezer";
  output Units.Temperature T_coolers[n_coolers] "Air in a cooler";
  output Units.Temperature T_freezers[n_freezers] "Air in a freezer";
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
  output Units.Power Q_gained = mtLine.Q + ltLine.Q + sum(coolers[i].Q_defrost for i in 1:n_coolers)
    + sum(freezers[i].Q_defrost for i in 1:n_freezers) "Heat from the suction lines and from defrosting";
  Units.Energy energy_held = gasCooler.energy + receiver.energy + receiver.surplus + mtSuction.energy
    + ltSuction.energy + sum(coolers[i].coil.energy for i in 1:n_coolers)
    + sum(freezers[i].coil.energy for i in 1:n_freezers) "In the components of this model";

  Components.Stepper hpStepper(t_travel = t_travel, backlash = backlash, curvature = curvature)
    annotation (Placement(transformation(extent = {{-112, 172}, {-148, 208}})));
  Components.Stepper receiverStepper(t_travel = t_travel, backlash = backlash, curvature = curvature)
    annotation (Placement(transformation(extent = {{-62, 43}, {-38, 67}})));
  Components.Pipe liquidLine(
    dp_rated = 0.15e5, m_rated = 0.2*rack, rho_rated = 900, blockage = filter_blocked)
    annotation (Placement(transformation(origin = {-200, -10}, extent = {{-18, -18}, {18, 18}}, rotation = -90)));
  Components.Distributor branches(n = n_coolers + n_freezers)
    annotation (Placement(transformation(origin = {-200, -70}, extent = {{-18, -18}, {18, 18}}, rotation = -90)));
  Components.DisplayCase coolers[n_coolers](
    C_air = {300e3*exp(1.6*spread*cos(1.7*i)) for i in 1:n_coolers},
    T_air_start = {275.15 + 1.4*cos(4*i) for i in 1:n_coolers},
    each A = A_cooler_valve, each UA = UA_cooler, each m_full = 3, each m_ice = 25,
    each W_heater = 6000, each C_goods = 1.5e6, each UA_goods = 200,
    each m_air = m_air_cooler, each covered = 0.7, each ajar = 2.2, each T_shop = T_shop,
    each T_goods_start = 275.4)
    annotation (Placement(transformation(extent = {{-128, -128}, {-92, -92}})));
  Components.DisplayCase freezers[n_freezers](
    C_air = {200e3*exp(1.6*spread*cos(1.7*i)) for i in 1:n_freezers},
    T_air_start = {251.15 + 1.4*cos(4*i) for i in 1:n_freezers},
    each A = A_freezer_valve, each UA = UA_freezer, each m_full = 1.5, each m_ice = 16,
    each W_heater = 3000, each C_goods = 1.5e6, each UA_goods = 100,
    each m_air = m_air_freezer, each covered = 0.75, each ajar = 5, each T_shop = T_shop,
    each T_goods_start = 251.6)
    annotation (Placement(transformation(extent = {{-158, -228}, {-122, -192}})));
  Components.Collector mtReturn(n = n_coolers)
    annotation (Placement(transformation(extent = {{-48, -128}, {-12, -92}})));
  Components.SuctionLine mtLine(
    dp_rated = dp_suction, m_rated = 0.2*rack, rho_rated = 65, UA = rack*UA_suction, T_shop = T_shop)
    annotation (Placement(transformation(extent = {{22, -128}, {58, -92}})));
  Components.Collector ltReturn(n = n_freezers)
    annotation (Placement(transformation(extent = {{-98, -228}, {-62, -192}})));
  Components.SuctionLine ltLine(
    dp_rated = dp_suction, m_rated = 0.05*lowSide, rho_rated = 31, UA = lowSide*UA_suction/3,
    T_shop = T_shop)
    annotation (Placement(transformation(extent = {{-38, -228}, {-2, -192}})));
equation
  // Stepper valves
  connect(hp_valve, hpStepper.command);
  connect(hpStepper.opening, hpValve.opening)
    annotation (Line(points = {{-148, 190}, {-165, 190}, {-165, 126}, {-182, 126}}, color = {0, 0, 127}));
  connect(receiver_valve, receiverStepper.command);
  connect(receiverStepper.opening, receiverValve.opening)
    annotation (Line(points = {{-38, 55}, {0, 55}, {0, 48}}, color = {0, 0, 127}));
  // Liquid
  connect(receiver.liquid[1], liquidLine.inlet)
    annotation (Line(points = {{-200, 35}, {-200, 8}}, color = {42, 122, 185}, thickness = 1));
  connect(liquidLine.outlet, branches.inlet)
    annotation (Line(points = {{-200, -28}, {-200, -52}}, color = {42, 122, 185}, thickness = 1));
  connect(receiver.liquid[2], leak.inlet)
    annotation (Line(points = {{-200, 35}, {-200, 25}, {-232, 25}}, color = {42, 122, 185}, thickness = 1));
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
  annotation (Documentation(info="<html>
<p>The base of <code>Store</code> and <code>Rack</code>, which add the compressors and give each cabinet its
size. Thermostats, the pulsing of the valves, defrost schedules and the sequencing of the compressors have
memory, and so are in Python.</p>
</html>"));
end PartialStore;
