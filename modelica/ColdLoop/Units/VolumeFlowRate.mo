within ColdLoop.Units;
type VolumeFlowRate = Real(final quantity = "VolumeFlowRate", final unit = "m3/s");
