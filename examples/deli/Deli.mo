model Deli "The booster with a second chilled evaporator, for a deli counter"
  extends ColdLoop.Plants.Booster(
    receiver(n_liquid = 4),
    mtSuction(n_ports = 6),
    Q_evap = cooler.Q + freezer.Q + deli.Q,
    charge = gasCooler.mass + receiver.mass + mtSuction.mass + ltSuction.mass
      + cooler.mass + freezer.mass + deli.mass,
    energy = gasCooler.energy + receiver.energy + mtSuction.energy + ltSuction.energy
      + cooler.energy + freezer.energy + deli.energy);

  ColdLoop.Interfaces.RealInput deli_valve(unit = "1", start = 0.35) "Deli's expansion valve opening";
  ColdLoop.Interfaces.RealInput load_deli(unit = "1", start = 1) "Factor on the deli's air exchange";
  ColdLoop.Interfaces.RealInput icing_deli(unit = "1", start = 0) "Deli conductance lost to frost";
  output ColdLoop.Units.TemperatureDifference sh_deli = deli.superheat "Deli superheat";
  output ColdLoop.Units.Temperature T_deli = counter.T "Deli counter air";

  ColdLoop.Components.Valve deliValve(A = scale*2e-6);
  ColdLoop.Components.Evaporator deli(
    UA_air = scale*550, UA_boiling = scale*1400, UA_dry = scale*120, C_wall = scale*6e3,
    m_full = scale*0.8);
  ColdLoop.Components.Cabinet counter(
    C = scale*90e3, m_air = scale*0.36, T_shop = T_shop, T_start = 278.2);
equation
  connect(receiver.liquid[4], deliValve.inlet);
  connect(deliValve.outlet, deli.inlet);
  connect(deli.air, counter.air);
  connect(deli.outlet, mtSuction.ports[6]);
  connect(deli_valve, deliValve.opening);
  connect(load_deli, counter.load);
  connect(icing_deli, deli.icing);
end Deli;
