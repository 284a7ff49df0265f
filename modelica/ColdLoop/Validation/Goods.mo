within ColdLoop.Validation;
model Goods "Warm goods in cold air"
  Components.Goods goods(C = 30e3, UA = 50, T_start = 285.15);
  BaseClasses.FixedAir air(T = 275.15);
equation
  connect(goods.air, air.port);
end Goods;
