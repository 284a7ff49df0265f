within ColdLoop.Units;
type Volume = Real(final quantity = "Volume", final unit = "m3");
