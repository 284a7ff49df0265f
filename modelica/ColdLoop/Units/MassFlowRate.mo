within ColdLoop.Units;
type MassFlowRate = Real(final quantity = "MassFlowRate", final unit = "kg/s", nominal = 0.1);
