within ColdLoop.Plants;
model Rack "A store with any compressors, and with a suction heat exchanger and an ejector if they are given a size"
  extends BaseClasses.PartialStore(
    final rack = scale*(sum(cooler_loads) + sum(freezer_loads))/44e3,
    final lowSide = scale*sum(freezer_loads)/8e3,
    coolers(size = {scale*cooler_loads[i]/6e3 for i in 1:n_coolers}, each T_goods_start = 274.9),
    freezers(
      size = {scale*freezer_loads[i]/2.5e3 for i in 1:n_freezers},
      T_air_start = {250.4 + cos(4*i) for i in 1:n_freezers}, each T_goods_start = 250.8),
    hpValve(h_seat = h_seat),
    receiver(n_gas = 4),
    mtSuction(V = scale*V_mt_suction, n_ports = 6),
    ltSuction(V = scale*V_lt_suction, n_ports = 2),
    highSideRelief(capacity = rack*1.5),
    receiverRelief(capacity = rack*1.5),
    suctionRelief(capacity = rack*0.3),
    h_mt_discharge = mt.h_out,
    h_it_discharge = it.h_out,
    h_lt_discharge = lt.h_out,
    W_compressors = W_mt + W_lt + W_it,
    m_mt = mt.m_flow,
    m_lt = lt.m_flow,
    m_it = it.m_flow,
    energy = energy_held + exchanger.energy);
  parameter Integer n_mt(min = 1, max = 12) = 3 "Number of MT compressors";
  parameter Integer n_lt(min = 1, max = 12) = 2 "Number of LT compressors";
  parameter Integer n_it(min = 1, max = 12) = 2 "Number of IT compressors; for none, one that n_fitted leaves out";
  parameter Integer n_fitted(min = 2, max = 36) = 7 "Number of compressors in all";
  parameter Units.VolumeFlowRate mt_displacements[n_mt](each min = 1e-5) = fill(2.5e-3, n_mt)
    "Swept volume flow of an MT compressor at 50 Hz";
  parameter Units.Fraction mt_lowest[n_mt](each min = 0.1) = fill(1, n_mt) "Its lowest speed, 1 being 50 Hz";
  parameter Units.Fraction mt_highest[n_mt](each min = 0.1) = fill(1, n_mt) "Its highest speed";
  parameter Real mt_subcritical[n_mt, 27] = fill(0, n_mt, 27) "Its subcritical data sheet";
  parameter Real mt_transcritical[n_mt, 27] = fill(0, n_mt, 27) "Its transcritical data sheet";
  parameter Units.VolumeFlowRate lt_displacements[n_lt](each min = 1e-5) = fill(8e-4, n_lt)
    "Swept volume flow of an LT compressor at 50 Hz";
  parameter Units.Fraction lt_lowest[n_lt](each min = 0.1) = fill(1, n_lt) "Its lowest speed, 1 being 50 Hz";
  parameter Units.Fraction lt_highest[n_lt](each min = 0.1) = fill(1, n_lt) "Its highest speed";
  parameter Real lt_subcritical[n_lt, 27] = fill(0, n_lt, 27) "Its subcritical data sheet";
  parameter Real lt_transcritical[n_lt, 27] = fill(0, n_lt, 27) "Its transcritical data sheet";
  parameter Units.VolumeFlowRate it_displacements[n_it](each min = 1e-5) = fill(1e-3, n_it)
    "Swept volume flow of an IT compressor at 50 Hz";
  parameter Units.Fraction it_lowest[n_it](each min = 0.1) = fill(1, n_it) "Its lowest speed, 1 being 50 Hz";
  parameter Units.Fraction it_highest[n_it](each min = 0.1) = fill(1, n_it) "Its highest speed";
  parameter Real it_subcritical[n_it, 27] = fill(0, n_it, 27) "Its subcritical data sheet";
  parameter Real it_transcritical[n_it, 27] = fill(0, n_it, 27) "Its transcritical data sheet";
  parameter Units.Fraction clearance(min = 0, max = 0.2) = 0.14 "The compressors' clearance volume over swept volume";
  parameter Units.Power cooler_loads[n_coolers](each min = 100) = fill(6e3, n_coolers)
    "Rated load of a cooler; a mean cooler has 6 kW";
  parameter Units.Power freezer_loads[n_freezers](each min = 100) = fill(2.5e3, n_freezers)
    "Rated load of a freezer; a mean freezer has 2.5 kW";
  parameter Units.Volume V_mt_suction(min = 0.005) = 0.25 "MT suction lines and header";
  parameter Units.Volume V_lt_suction(min = 0.002) = 0.12 "LT suction lines and header";
  parameter Units.Fraction effectiveness_exchanger(min = 0, max = 0.9) = 0
    "Suction heat exchanger; 0 leaves it out";
  parameter Units.Area A_ejector(min = 0) = 0 "Ejector, flow area of the nozzles; 0 leaves it out";
  parameter Units.Fraction efficiency_ejector(min = 0, max = 0.5) = 0.25 "Ejector efficiency";

  Interfaces.RealInput mt_speeds[n_mt](each unit = "1", each start = 0) "Speed of an MT compressor, over its highest";
  Interfaces.RealInput lt_speeds[n_lt](each unit = "1", each start = 0) "Speed of an LT compressor, over its highest";
  Interfaces.RealInput it_speeds[n_it](each unit = "1", each start = 0) "Speed of an IT compressor, over its highest";
  Interfaces.RealInput ejector_opening(unit = "1", start = 0) "Share of the ejector's nozzles that is open";
  Interfaces.RealInput wear_mts[n_mt](each unit = "1", each start = 0) "One MT compressor's flow lost to wear";
  Interfaces.RealInput wear_lts[n_lt](each unit = "1", each start = 0) "One LT compressor's flow lost to wear";
  Interfaces.RealInput wear_its[n_it](each unit = "1", each start = 0) "One IT compressor's flow lost to wear";
  Interfaces.RealInput fouling_exchanger(unit = "1", start = 0) "Suction heat exchanger's conductance that is lost";
  Interfaces.RealInput ejector_blocked(unit = "1", start = 0) "Ejector's flow area that is lost";
  Interfaces.RealInput ejector_leak(unit = "1", start = 0) "1 with a check valve of the ejector wide open";

  output Units.Fraction speeds[n_fitted] "Speed of each MT, LT and IT compressor, 1 being 50 Hz";
  output Units.Fraction extrapolated = sum(mt.extrapolated) + sum(lt.extrapolated) + sum(it.extrapolated)
    "Number of compressors that run outside the range of their polynomials";
  output Units.Power Q_mt = sum(coolers[i].Q for i in 1:n_coolers) "Cooling power of the coolers";
  output Units.Power Q_lt = Q_evap - Q_mt "Cooling power of the freezers";
  output Units.Power W_mt = mt.W "Power of the MT compressors";
  output Units.Power W_lt = lt.W "Power of the LT compressors";
  output Units.Power W_it = it.W "Power of the IT compressors";
  output Units.Power Q_exchanger = exchanger.Q "Heat that the suction heat exchanger passes";
  output Units.SpecificEnthalpy h_hp_valve = hpValve.h_in "Enthalpy before the high-pressure valve and the ejector";
  output Units.MassFlowRate m_ejector = ejector.m_motive "Motive flow of the ejector";
  output Units.MassFlowRate m_entrained = ejector.suction.m_flow - checkValve.m_flow
    "Gas that the ejector lifts, less what leaks back";
  Units.SpecificEnthalpy h_seat = noEvent(if effectiveness_exchanger > 0 then exchanger.h else bypassValve.h_expected)
    "h_hp_valve, as far as it is known without the flow";

  Components.CompressorGroup mt(
    n = n_mt, displacement = scale*mt_displacements, lowest = mt_lowest, highest = mt_highest,
    subcritical = mt_subcritical, transcritical = mt_transcritical,
    efficiency = efficiency_mt, best_ratio = 2.8, clearance = clearance,
    command = mt_speeds, wear = {1 - (1 - wear_mt)*(1 - wear_mts[i]) for i in 1:n_mt})
    annotation (Placement(transformation(origin = {220, 10}, extent = {{-18, -18}, {18, 18}}, rotation = 90)));
  Components.CompressorGroup lt(
    n = n_lt, displacement = scale*lt_displacements, lowest = lt_lowest, highest = lt_highest,
    subcritical = lt_subcritical, transcritical = lt_transcritical,
    efficiency = efficiency_lt, best_ratio = 2.4, clearance = clearance,
    command = lt_speeds, wear = {1 - (1 - wear_lt)*(1 - wear_lts[i]) for i in 1:n_lt})
    annotation (Placement(transformation(extent = {{112, -228}, {148, -192}})));
  Components.CompressorGroup it(
    n = n_it, displacement = scale*it_displacements, lowest = it_lowest, highest = it_highest,
    subcritical = it_subcritical, transcritical = it_transcritical,
    efficiency = efficiency_it, best_ratio = 2.4, clearance = clearance,
    command = it_speeds, wear = {1 - (1 - wear_it)*(1 - wear_its[i]) for i in 1:n_it})
    annotation (Placement(transformation(extent = {{92, 57}, {128, 93}})));
  Components.Junction mtInflow
    annotation (Placement(transformation(extent = {{78, -122}, {102, -98}})));
  Components.SuctionHeatExchanger exchanger(
    effectiveness = effectiveness_exchanger, fouling = fouling_exchanger, m_store = 4*rack, h_start = 278e3)
    annotation (Placement(transformation(extent = {{130, -122}, {170, -82}})));
  Components.Distributor split(n = 2)
    annotation (Placement(transformation(extent = {{-88, 148}, {-112, 172}})));
  Components.Stepper ejectorStepper(t_travel = 10, backlash = 0, curvature = 0)
    annotation (Placement(transformation(extent = {{-272, 178}, {-248, 202}})));
  Components.Ejector ejector(
    A = scale*A_ejector, efficiency = efficiency_ejector, h_seat = h_seat,
    opening = ejectorStepper.opening*(1 - ejector_blocked))
    annotation (Placement(transformation(origin = {-260, 126}, extent = {{-18, -18}, {18, 18}}, rotation = -90)));
  Components.Valve checkValve(A = 2*scale*A_ejector) "The way back through a check valve that leaks"
    annotation (Placement(transformation(extent = {{-52, -32}, {-28, -8}})));
  Components.Junction receiverInflow
    annotation (Placement(transformation(origin = {-200, 96}, extent = {{-8, -8}, {8, 8}}, rotation = -90)));
equation
  // High side
  connect(mt.outlet, discharge.main)
    annotation (Line(points = {{220, 28}, {220, 102}}, color = {42, 122, 185}, thickness = 1));
  connect(it.outlet, discharge.branch)
    annotation (Line(points = {{128, 75}, {165, 75}, {165, 120}, {202, 120}}, color = {42, 122, 185}, thickness = 1));
  connect(bypassValve.outlet, exchanger.hotInlet)
    annotation (Line(points = {{-18, 160}, {-30, 160}, {-30, 135}, {185, 135}, {185, -94}, {170, -94}}, color = {42, 122, 185}, thickness = 1));
  connect(exchanger.hotOutlet, split.inlet)
    annotation (Line(points = {{130, -94}, {120, -94}, {120, -60}, {-75, -60}, {-75, 160}, {-88, 160}}, color = {42, 122, 185}, thickness = 1));
  connect(split.outlets[1], hpValve.inlet)
    annotation (Line(points = {{-112, 160}, {-200, 160}, {-200, 144}}, color = {42, 122, 185}, thickness = 1));
  connect(hpValve.outlet, receiverInflow.main)
    annotation (Line(points = {{-200, 108}, {-200, 104}}, color = {42, 122, 185}, thickness = 1));
  connect(receiverInflow.outlet, receiver.inlet)
    annotation (Line(points = {{-200, 88}, {-200, 85}}, color = {42, 122, 185}, thickness = 1));
  // Ejector
  connect(split.outlets[2], ejector.motive)
    annotation (Line(points = {{-112, 160}, {-260, 160}, {-260, 144}}, color = {42, 122, 185}, thickness = 1));
  connect(mtSuction.ports[5], ejector.suction)
    annotation (Line(points = {{220, -110}, {220, -45}, {-290, -45}, {-290, 135}, {-278, 135}}, color = {42, 122, 185}, thickness = 1));
  connect(ejector.outlet, receiverInflow.branch)
    annotation (Line(points = {{-260, 108}, {-260, 96}, {-208, 96}}, color = {42, 122, 185}, thickness = 1));
  connect(receiver.gas[4], checkValve.inlet)
    annotation (Line(points = {{-185, 75}, {-102, 75}, {-102, -20}, {-52, -20}}, color = {42, 122, 185}, thickness = 1));
  connect(checkValve.outlet, mtSuction.ports[6])
    annotation (Line(points = {{-28, -20}, {200, -20}, {200, -110}, {220, -110}}, color = {42, 122, 185}, thickness = 1));
  connect(ejector_opening, ejectorStepper.command);
  connect(ejector_leak, checkValve.opening);
  // Suction
  connect(receiver.gas[1], it.inlet)
    annotation (Line(points = {{-185, 75}, {92, 75}}, color = {42, 122, 185}, thickness = 1));
  connect(mtLine.outlet, mtInflow.main)
    annotation (Line(points = {{58, -110}, {78, -110}}, color = {42, 122, 185}, thickness = 1));
  connect(receiverValve.outlet, mtInflow.branch)
    annotation (Line(points = {{18, 30}, {90, 30}, {90, -98}}, color = {42, 122, 185}, thickness = 1));
  connect(mtInflow.outlet, exchanger.coldInlet)
    annotation (Line(points = {{102, -110}, {130, -110}}, color = {42, 122, 185}, thickness = 1));
  connect(exchanger.coldOutlet, mtSuction.ports[1])
    annotation (Line(points = {{170, -110}, {220, -110}}, color = {42, 122, 185}, thickness = 1));
  connect(mtSuction.ports[2], mt.inlet)
    annotation (Line(points = {{220, -110}, {220, -8}}, color = {42, 122, 185}, thickness = 1));
  connect(mtSuction.ports[3], suctionRelief.inlet)
    annotation (Line(points = {{220, -110}, {262, -110}}, color = {42, 122, 185}, thickness = 1));
  connect(ltSuction.ports[2], lt.inlet)
    annotation (Line(points = {{40, -210}, {112, -210}}, color = {42, 122, 185}, thickness = 1));
  connect(lt.outlet, mtSuction.ports[4])
    annotation (Line(points = {{148, -210}, {220, -210}, {220, -110}}, color = {42, 122, 185}, thickness = 1));
  for i in 1:n_mt loop
    speeds[i] = mt.speed[i];
  end for;
  for i in 1:n_lt loop
    speeds[n_mt + i] = lt.speed[i];
  end for;
  for i in 1:n_fitted - n_mt - n_lt loop
    speeds[n_mt + n_lt + i] = it.speed[i];
  end for;
  annotation (
    // OpenModelica's FMU takes its tolerance from here.
    experiment(Tolerance = 1e-8),
    Documentation(info="<html>
<p>The model behind a plant description's <code>[rack]</code>, which works out these parameters from a design
point and from data sheets. Only the counts are structural, so racks with the same counts share one export.</p>
<p>The suction heat exchanger warms the coolers' return and the flash gas, before the LT compressors' discharge
joins them. The ejector works beside the high-pressure valve, and draws from the MT suction header.</p>
</html>"));
end Rack;
