within ColdLoop.Validation;
model DisplayCase "Three cabinets in a dry shop: covered, with the door open, and in a defrost"
  Components.Boundary liquid[3](each p = 38e5, each h = 205e3);
  Components.DisplayCase cabinet[3](
    each size = 2, each A = 6e-7, each UA = 400, each m_full = 0.3, each m_ice = 5, each W_heater = 500,
    each C_air = 5e3, each C_goods = 2e3, each UA_goods = 50, each m_air = 0.25, each covered = 0.5,
    each ajar = 1.5, each T_shop = 293.15, each T_air_start = 276.15, each T_goods_start = 276.15);
  Components.Boundary suction[3](each p = 28e5, each h = 440e3);
equation
  for i in 1:3 loop
    cabinet[i].night = if i == 1 then 1 else 0;
    cabinet[i].door = if i == 2 then 1 else 0;
    cabinet[i].defrost = if i == 3 then 1 else 0;
    cabinet[i].opening = if i == 3 then 0 else 0.5;
    cabinet[i].load = 1;
    cabinet[i].humidity = 0;
    cabinet[i].icing = 0;
    cabinet[i].fan_lost = 0;
    cabinet[i].heater_lost = 0;
    connect(liquid[i].port, cabinet[i].inlet);
    connect(cabinet[i].outlet, suction[i].port);
  end for;
end DisplayCase;
