within ColdLoop.Units;
type Temperature = Real(final quantity = "ThermodynamicTemperature", final unit = "K", displayUnit = "degC", nominal = 100);
