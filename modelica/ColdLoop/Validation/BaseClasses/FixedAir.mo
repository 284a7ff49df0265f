within ColdLoop.Validation.BaseClasses;
model FixedAir "Air at a constant temperature"
  parameter Units.Temperature T "Its temperature";
  Interfaces.HeatPort port "To the component under test";
equation
  port.T = T;
end FixedAir;
