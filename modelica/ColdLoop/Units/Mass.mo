within ColdLoop.Units;
type Mass = Real(final quantity = "Mass", final unit = "kg");
