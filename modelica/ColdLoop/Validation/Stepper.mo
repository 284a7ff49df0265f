within ColdLoop.Validation;
model Stepper "A step up and a step down to the same command"
  Components.Stepper stepper[2](each t_travel = 60, each backlash = 0.02, each curvature = 0.4);
equation
  stepper[1].command = 0.1 + 0.4*Smooth.step(time/0.01);
  stepper[2].command = 0.9 - 0.4*Smooth.step(time/0.01);
end Stepper;
