within ColdLoop.Validation;
model Fans "A speed that rises from 0 to beyond full speed"
  Components.Fans fans(V_flow_max = 8, W_max = 2400);
equation
  fans.speed = time/1200;
end Fans;
