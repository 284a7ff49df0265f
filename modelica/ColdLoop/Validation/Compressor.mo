within ColdLoop.Validation;
model Compressor "A sound and a worn compressor, from 26.5 to 90 bar"
  Components.Boundary suction[2](each p = 26.5e5, each h = 460e3);
  Components.Compressor compressor[2](each displacement = 1e-4, each efficiency = 0.65);
  Components.Boundary discharge[2](each p = 90e5, each h = 500e3);
equation
  compressor[1].wear = 0;
  compressor[2].wear = 0.2;
  for i in 1:2 loop
    compressor[i].speed = 0.8;
    connect(suction[i].port, compressor[i].inlet);
    connect(compressor[i].outlet, discharge[i].port);
  end for;
end Compressor;
