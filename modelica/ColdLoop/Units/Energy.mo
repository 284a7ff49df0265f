within ColdLoop.Units;
type Energy = Real(final quantity = "Energy", final unit = "J", nominal = 1e6);
