within ColdLoop.Components;
model Stepper "The motor, gear and cone of a stepper valve"
  parameter Units.Time t_travel "From shut to fully open";
  parameter Units.Fraction backlash "Play in the gear, from one flank to the other";
  parameter Units.Fraction curvature "0 is a linear cone, 1 a quadratic one";
  constant Units.Time t_follow = 2 "Time constant in which the motor, and then the stem, close in";
  Interfaces.RealInput command(unit = "1") "Opening degree";
  Interfaces.RealOutput opening(unit = "1") "Flow area over that when fully open";
  Units.Fraction motor(nominal = 100) "Position of the motor";
  Units.Fraction stem(nominal = 100) "Position of the stem, which lags by half the play";
protected
  Units.Fraction lift "Of the cone; it is seated while the stem is within the play of its stop";
initial equation
  motor = min(max(command, 0), 1);
  stem = motor;
equation
  der(motor) = tanh((min(max(command, 0), 1) - motor)*t_travel/t_follow)/t_travel;
  t_follow*der(stem) = max(motor - stem - backlash/2, 0) + min(motor - stem + backlash/2, 0);
  lift = min(max((stem - backlash/2)/(1 - backlash), 0), 1);
  opening = lift*(1 - curvature + curvature*lift);
end Stepper;
