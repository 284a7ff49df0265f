within ColdLoop.Validation;
model ReliefValve "Below the set pressure, at a quarter of the lift, and beyond full lift"
  Components.Boundary vessel[3](p = {99e5, 101.25e5, 110e5}, each h = 300e3);
  Components.ReliefValve valve[3](each p_set = 100e5, each capacity = 1.6);
equation
  for i in 1:3 loop
    connect(vessel[i].port, valve[i].inlet);
  end for;
end ReliefValve;
