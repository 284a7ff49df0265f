within ColdLoop.Units;
type Area = Real(final quantity = "Area", final unit = "m2");
