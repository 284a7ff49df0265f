within ColdLoop.Units;
type ThermalConductance = Real(final quantity = "ThermalConductance", final unit = "W/K");
