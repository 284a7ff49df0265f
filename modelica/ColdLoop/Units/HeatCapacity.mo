within ColdLoop.Units;
type HeatCapacity = Real(final quantity = "HeatCapacity", final unit = "J/K");
