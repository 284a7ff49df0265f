within ColdLoop.Units;
type Power = Real(final quantity = "Power", final unit = "W", nominal = 1e4);
