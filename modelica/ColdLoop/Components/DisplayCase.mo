within ColdLoop.Components;
model DisplayCase "One cabinet, with its valve, coil, air, goods, cover and defrost heater"
  parameter Units.Fraction size "Factor on every size below";
  parameter Units.Fraction traffic = 1 "Further factor on the exchange of air";
  parameter Units.Area A "Expansion valve, flow area";
  parameter Units.ThermalConductance UA "Coil, air-side conductance";
  parameter Units.Mass m_full "Liquid in the coil when its whole length is wetted";
  parameter Units.Mass m_ice "Ice that halves the coil's conductance";
  parameter Units.Power W_heater "Defrost heater";
  parameter Units.HeatCapacity C_air "Heat capacity of the air and the shelves";
  parameter Units.HeatCapacity C_goods "Heat capacity of the goods";
  parameter Units.ThermalConductance UA_goods "Conductance from the goods to the air";
  parameter Units.MassFlowRate m_air "Exchange of air with the shop by day";
  parameter Units.Fraction covered "Factor on that at night, with the cover down or the doors at rest";
  parameter Units.Fraction ajar "Factor on it with a door left open, or the air curtain broken";
  parameter Units.Temperature T_shop "Temperature of the shop";
  parameter Units.Temperature T_air_start "Initial air temperature";
  parameter Units.Temperature T_goods_start "Initial temperature of the goods";
  constant Units.Fraction still = 0.1 "Share of the coil's conductance that is left without its fan";
  constant Units.Temperature T_limit = 285.15 "The heater's own thermostat has cut it off by here";

  Interfaces.FluidPort inlet "From the liquid line";
  Interfaces.FluidPort outlet "To the suction line";
  Interfaces.RealInput opening(unit = "1") "Of the expansion valve";
  Interfaces.RealInput defrost(unit = "1") "1 turns the heater on and the fan off";
  Interfaces.RealInput night(unit = "1") "1 with the cover down";
  Interfaces.RealInput load(unit = "1") "Factor on the exchange of air";
  Interfaces.RealInput humidity(unit = "1") "Of the shop";
  Interfaces.RealInput door(unit = "1") "1 with a door left open";
  Interfaces.RealInput icing(unit = "1") "Conductance lost to ice that no defrost removes";
  Interfaces.RealInput fan_lost(unit = "1") "1 with the fan broken";
  Interfaces.RealInput heater_lost(unit = "1") "1 with the heater broken";

  Valve valve(A = size*A);
  Evaporator coil(
    UA_air = size*UA, UA_boiling = 2.5*size*UA, UA_dry = 0.22*size*UA, C_wall = 25*size*UA,
    m_full = size*m_full, wetted_start = 0.4, Q_wall = frost.Q_latent + Q_defrost,
    mass(nominal = 100), energy(nominal = 1e7));
  Frost frost(m_half = size*m_ice, UA_melt = size*UA, T_shop = T_shop);
  Cabinet air(C = size*C_air, m_air = size*traffic*m_air, T_shop = T_shop, T_start = T_air_start);
  Goods goods(C = size*C_goods, UA = size*UA_goods, T_start = T_goods_start);
  Units.Power Q "Cooling power, sensible and latent";
  Units.Power Q_defrost "What the heater gives to the coil, less what melts ice";
equation
  connect(inlet, valve.inlet);
  connect(valve.outlet, coil.inlet);
  connect(coil.outlet, outlet);
  connect(coil.air, air.air);
  connect(goods.air, air.air);
  connect(opening, valve.opening);
  connect(humidity, frost.humidity);
  air.load = load*((1 - door)*(1 + night*(covered - 1)) + door*ajar);
  frost.m_air = air.load*air.m_air;
  frost.T_wall = coil.T_wall;
  coil.icing = 1 - (1 - icing)*(1 - frost.blockage)*(still + (1 - still)*(1 - defrost)*(1 - fan_lost));
  Q_defrost = defrost*(1 - heater_lost)*size*W_heater*Smooth.step((T_limit - coil.T_wall)/6)
    - frost.Q_melt;
  Q = coil.Q + frost.Q_latent;
end DisplayCase;
