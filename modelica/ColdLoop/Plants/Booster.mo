within ColdLoop.Plants;
model Booster "A transcritical CO2 booster with parallel compression, for 44 kW of cooling"
  extends BaseClasses.PartialBooster(
    V_gc = 0.038, C_gc = 200e3, UA_gc_air = 24.8e3, V_flow_fan = 6.7, V_rec = 0.133,
    A_hp_valve = 1.85e-5, A_receiver_valve = 2.9e-5, p_gc_start = 82.5e5,
    gasCooler(h_out_start = 288e3),
    receiver(n_gas = 3, n_liquid = 3),
    mtSuction(V = scale*0.12, n_ports = 5, h_start = 452e3),
    ltSuction(V = scale*0.05, n_ports = 2, p_start = 17e5, h_start = 446e3),
    h_mt_discharge = mtCompressor.h_out,
    h_it_discharge = itCompressor.h_out,
    h_lt_discharge = ltCompressor.h_out,
    h_cooler_out = cooler.h_out,
    h_freezer_out = freezer.h_out,
    T_cooler = coolerCabinet.T,
    T_freezer = freezerCabinet.T,
    Q_evap = cooler.Q + freezer.Q,
    W_compressors = mtCompressor.W + ltCompressor.W + itCompressor.W,
    m_mt = mtCompressor.m_flow,
    m_lt = ltCompressor.m_flow,
    m_it = itCompressor.m_flow,
    m_cooler = coolerValve.m_flow,
    m_freezer = freezerValve.m_flow,
    charge = gasCooler.mass + receiver.mass + mtSuction.mass + ltSuction.mass
      + cooler.mass + freezer.mass,
    energy = gasCooler.energy + receiver.energy + mtSuction.energy
      + ltSuction.energy + cooler.energy + freezer.energy);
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

  Interfaces.RealInput it_compressor(unit = "1", start = 0.33) "IT compressor capacity";
  Interfaces.RealInput mt_compressor(unit = "1", start = 0.29) "MT compressor capacity";
  Interfaces.RealInput lt_compressor(unit = "1", start = 0.27) "LT compressor capacity";
  Interfaces.RealInput cooler_valve(unit = "1", start = 0.36) "Cooler's expansion valve opening";
  Interfaces.RealInput freezer_valve(unit = "1", start = 0.34) "Freezer's expansion valve opening";
  Interfaces.RealInput icing_cooler(unit = "1", start = 0) "Cooler conductance lost to frost";
  Interfaces.RealInput icing_freezer(unit = "1", start = 0) "Freezer conductance lost to frost";

  output Units.TemperatureDifference sh_cooler = cooler.superheat "Cooler superheat";
  output Units.TemperatureDifference sh_freezer = freezer.superheat "Freezer superheat";

  Components.Compressor mtCompressor(
    displacement = scale*displacement_mt, efficiency = efficiency_mt)
    annotation (Placement(transformation(origin = {220, 50}, extent = {{-18, -18}, {18, 18}}, rotation = 90)));
  Components.Compressor itCompressor(
    displacement = scale*displacement_it, efficiency = efficiency_it)
    annotation (Placement(transformation(extent = {{62, 57}, {98, 93}})));
  Components.Compressor ltCompressor(
    displacement = scale*displacement_lt, efficiency = efficiency_lt)
    annotation (Placement(transformation(extent = {{132, -228}, {168, -192}})));
  Components.Valve coolerValve(A = scale*A_cooler_valve)
    annotation (Placement(transformation(extent = {{-148, -128}, {-112, -92}})));
  Components.Evaporator cooler(
    UA_air = scale*UA_cooler, UA_boiling = 2.5*scale*UA_cooler, UA_dry = 0.22*scale*UA_cooler,
    C_wall = scale*40e3, m_full = scale*5)
    annotation (Placement(transformation(extent = {{-58, -128}, {-22, -92}})));
  Components.Cabinet coolerCabinet(
    C = scale*600e3, m_air = scale*m_air_cooler, T_shop = T_shop, T_start = 278.2)
    annotation (Placement(transformation(extent = {{-58, -178}, {-22, -142}})));
  Components.Valve freezerValve(A = scale*A_freezer_valve)
    annotation (Placement(transformation(extent = {{-148, -228}, {-112, -192}})));
  Components.Evaporator freezer(
    UA_air = scale*UA_freezer, UA_boiling = 2.5*scale*UA_freezer, UA_dry = 0.22*scale*UA_freezer,
    C_wall = scale*10e3, m_full = scale*1.2, wall_start = 4)
    annotation (Placement(transformation(extent = {{-58, -228}, {-22, -192}})));
  Components.Cabinet freezerCabinet(
    C = scale*150e3, m_air = scale*m_air_freezer, T_shop = T_shop, T_start = 261.3)
    annotation (Placement(transformation(extent = {{-58, -278}, {-22, -242}})));
equation
  // High side
  connect(mtCompressor.outlet, discharge.main)
    annotation (Line(points = {{220, 68}, {220, 102}}, color = {42, 122, 185}, thickness = 1));
  connect(itCompressor.outlet, discharge.branch)
    annotation (Line(points = {{98, 75}, {150, 75}, {150, 120}, {202, 120}}, color = {42, 122, 185}, thickness = 1));
  connect(bypassValve.outlet, hpValve.inlet)
    annotation (Line(points = {{-18, 160}, {-200, 160}, {-200, 144}}, color = {42, 122, 185}, thickness = 1));
  connect(hpValve.outlet, receiver.inlet)
    annotation (Line(points = {{-200, 108}, {-200, 85}}, color = {42, 122, 185}, thickness = 1));
  // Flash gas
  connect(receiver.gas[1], itCompressor.inlet)
    annotation (Line(points = {{-185, 75}, {62, 75}}, color = {42, 122, 185}, thickness = 1));
  connect(receiverValve.outlet, mtSuction.ports[1])
    annotation (Line(points = {{18, 30}, {150, 30}, {150, -110}, {220, -110}}, color = {42, 122, 185}, thickness = 1));
  // Medium temperature
  connect(receiver.liquid[1], coolerValve.inlet)
    annotation (Line(points = {{-200, 35}, {-200, -110}, {-148, -110}}, color = {42, 122, 185}, thickness = 1));
  connect(coolerValve.outlet, cooler.inlet)
    annotation (Line(points = {{-112, -110}, {-58, -110}}, color = {42, 122, 185}, thickness = 1));
  connect(cooler.air, coolerCabinet.air)
    annotation (Line(points = {{-40, -128}, {-40, -142}}, color = {192, 80, 77}));
  connect(cooler.outlet, mtSuction.ports[2])
    annotation (Line(points = {{-22, -110}, {220, -110}}, color = {42, 122, 185}, thickness = 1));
  connect(mtSuction.ports[3], mtCompressor.inlet)
    annotation (Line(points = {{220, -110}, {220, 32}}, color = {42, 122, 185}, thickness = 1));
  connect(mtSuction.ports[5], suctionRelief.inlet)
    annotation (Line(points = {{220, -110}, {262, -110}}, color = {42, 122, 185}, thickness = 1));
  // Low temperature
  connect(receiver.liquid[2], freezerValve.inlet)
    annotation (Line(points = {{-200, 35}, {-200, -210}, {-148, -210}}, color = {42, 122, 185}, thickness = 1));
  connect(freezerValve.outlet, freezer.inlet)
    annotation (Line(points = {{-112, -210}, {-58, -210}}, color = {42, 122, 185}, thickness = 1));
  connect(freezer.air, freezerCabinet.air)
    annotation (Line(points = {{-40, -228}, {-40, -242}}, color = {192, 80, 77}));
  connect(freezer.outlet, ltSuction.ports[1])
    annotation (Line(points = {{-22, -210}, {40, -210}}, color = {42, 122, 185}, thickness = 1));
  connect(ltSuction.ports[2], ltCompressor.inlet)
    annotation (Line(points = {{40, -210}, {132, -210}}, color = {42, 122, 185}, thickness = 1));
  connect(ltCompressor.outlet, mtSuction.ports[4])
    annotation (Line(points = {{168, -210}, {220, -210}, {220, -110}}, color = {42, 122, 185}, thickness = 1));
  // Commands
  connect(hp_valve, hpValve.opening);
  connect(it_compressor, itCompressor.speed);
  connect(receiver_valve, receiverValve.opening);
  connect(mt_compressor, mtCompressor.speed);
  connect(lt_compressor, ltCompressor.speed);
  connect(cooler_valve, coolerValve.opening);
  connect(freezer_valve, freezerValve.opening);
  // Surroundings
  connect(load_cooler, coolerCabinet.load);
  connect(load_freezer, freezerCabinet.load);
  // Faults
  connect(receiver.liquid[3], leak.inlet)
    annotation (Line(points = {{-200, 35}, {-200, 25}, {-232, 25}}, color = {42, 122, 185}, thickness = 1));
  connect(icing_cooler, cooler.icing);
  connect(icing_freezer, freezer.icing);
  connect(wear_mt, mtCompressor.wear);
  connect(wear_lt, ltCompressor.wear);
  connect(wear_it, itCompressor.wear);
  annotation (
    // OpenModelica's FMU takes its tolerance from here, and needs this one to match the embedded solver.
    experiment(Tolerance = 1e-7),
    Documentation(info="<html>
<p>The structure and the main sizes are those of Pinter, Fault-Diagnosis for Control of Supermarket
Refrigeration Systems, 2019. Each group of compressors is one machine with continuous capacity, and each
temperature level has one evaporator.</p>
</html>"));
end Booster;
