within ColdLoop.Plants;
model Store "A supermarket: cabinets that cycle and frost, on a booster with staged compressors"
  extends BaseClasses.PartialStore(
    final rack = scale*(n_coolers + 0.5*n_freezers)/7.5,
    final lowSide = scale*n_freezers/3,
    final sizeFactor = rack,
    coolers(
      size = {scale*(1 + spread*(2*i - n_coolers - 1)/max(n_coolers - 1, 1)) for i in 1:n_coolers},
      traffic = {1 + 0.4*spread*cos(2.4*i) for i in 1:n_coolers}),
    freezers(
      size = {scale*(1 + spread*(2*i - n_freezers - 1)/max(n_freezers - 1, 1)) for i in 1:n_freezers},
      traffic = {1 + 0.4*spread*cos(2.4*i) for i in 1:n_freezers}),
    mtSuction(V = rack*0.25, n_ports = 7),
    ltSuction(V = lowSide*0.12, n_ports = 3),
    h_mt_discharge = mtDischarge.h_out,
    h_it_discharge = it.h_out,
    h_lt_discharge = ltDischarge.h_out,
    W_compressors = sum(mt[i].W for i in 1:3) + lt[1].W + lt[2].W + it.W,
    m_mt = mtDischarge.m_flow,
    m_lt = ltDischarge.m_flow,
    m_it = it.m_flow);
  parameter Units.Volume displacement_mt(min = 1e-6) = 1.6e-4 "MT compressors, swept volume in all";
  parameter Units.Volume displacement_lt(min = 1e-6) = 4.2e-5 "LT compressors, swept volume in all";
  parameter Units.Volume displacement_it(min = 0) = 6.6e-5 "IT compressor, swept volume; 0 leaves it out";
  parameter Units.Fraction share_mt(min = 0.1, max = 0.9) = 0.48 "The inverter compressor's share of MT";
  parameter Units.Fraction share_lt(min = 0.1, max = 0.9) = 0.65 "The inverter compressor's share of LT";
  parameter Units.Fraction lowest_speed(min = 0.05, max = 1) = 0.4 "Of the MT and LT inverters";
  parameter Units.Fraction lowest_speed_it(min = 0.05, max = 1) = 0.2 "Of the IT compressor";

  Interfaces.RealInput mt_speeds[3](each unit = "1", each start = 0) "Speed of an MT compressor; only the first has an inverter";
  Interfaces.RealInput lt_speeds[2](each unit = "1", each start = 0) "Speed of an LT compressor; only the first has an inverter";
  Interfaces.RealInput it_speed(unit = "1", start = 0) "Speed of the IT compressor";
  Interfaces.RealInput wear_mts[3](each unit = "1", each start = 0) "One MT compressor's flow lost to wear";
  Interfaces.RealInput wear_lts[2](each unit = "1", each start = 0) "One LT compressor's flow lost to wear";

  output Units.Fraction speeds[6] = {mt[1].speed, mt[2].speed, mt[3].speed, lt[1].speed, lt[2].speed,
    it.speed} "Speed of each compressor: MT 1 to 3, LT 1 and 2, and IT";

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
equation
  // High side
  connect(mtDischarge.outlet, discharge.main)
    annotation (Line(points = {{220, 88}, {220, 102}}, color = {42, 122, 185}, thickness = 1));
  connect(it.outlet, discharge.branch)
    annotation (Line(points = {{128, 75}, {165, 75}, {165, 120}, {202, 120}}, color = {42, 122, 185}, thickness = 1));
  connect(bypassValve.outlet, hpValve.inlet)
    annotation (Line(points = {{-18, 160}, {-200, 160}, {-200, 144}}, color = {42, 122, 185}, thickness = 1));
  connect(hpValve.outlet, receiver.inlet)
    annotation (Line(points = {{-200, 108}, {-200, 85}}, color = {42, 122, 185}, thickness = 1));
  // Flash gas
  connect(receiver.gas[1], it.inlet)
    annotation (Line(points = {{-185, 75}, {92, 75}}, color = {42, 122, 185}, thickness = 1));
  connect(it_speed, itDrive.command);
  it.speed = noEvent(if displacement_it > 0 then itDrive.speed else 0);
  connect(wear_it, it.wear);
  connect(receiverValve.outlet, mtSuction.ports[5])
    annotation (Line(points = {{18, 30}, {110, 30}, {110, -110}, {220, -110}}, color = {42, 122, 185}, thickness = 1));
  // Medium temperature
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
  annotation (
    // OpenModelica's FMU takes its tolerance from here. At 1e-6 it loses 0.1 % of the charge in a day.
    experiment(Tolerance = 1e-8),
    Documentation(info="<html>
<p>Three MT compressors, two LT and one IT, of which the first of each group has an inverter. Every size of the
rack grows with the number of cabinets. For other compressors, see <code>Rack</code>.</p>
</html>"));
end Store;
