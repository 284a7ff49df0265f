within ColdLoop.Validation;
model Frost "Ten minutes of frosting at -10 degC, and then melting at 5 degC"
  Components.Frost frost(m_half = 0.4, UA_melt = 10, T_shop = 293.15);
  Units.Fraction defrost = Smooth.step((time - 600)/10) "1 from 610 s";
equation
  frost.humidity = 0.5;
  frost.m_air = 0.1*(1 - defrost);
  frost.T_wall = 263.15 + 15*defrost;
end Frost;
