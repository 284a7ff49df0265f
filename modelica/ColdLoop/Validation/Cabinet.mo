within ColdLoop.Validation;
model Cabinet "A cabinet that warms up without cooling"
  Components.Cabinet cabinet(C = 300e3, m_air = 0.25, T_shop = 293.15, T_start = 275.15);
equation
  cabinet.load = 2;
end Cabinet;
