within ColdLoop.Units;
type SpecificEnthalpy = Real(final quantity = "SpecificEnergy", final unit = "J/kg");
