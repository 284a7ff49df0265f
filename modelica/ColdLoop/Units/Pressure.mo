within ColdLoop.Units;
type Pressure = Real(final quantity = "Pressure", final unit = "Pa", displayUnit = "bar");
