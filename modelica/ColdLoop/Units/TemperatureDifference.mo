within ColdLoop.Units;
type TemperatureDifference = Real(final quantity = "TemperatureDifference", final unit = "K")
  annotation (absoluteValue = false);
