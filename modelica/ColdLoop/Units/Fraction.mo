within ColdLoop.Units;
type Fraction = Real(final quantity = "Fraction", final unit = "1");
