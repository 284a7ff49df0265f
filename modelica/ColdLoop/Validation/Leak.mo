within ColdLoop.Validation;
model Leak "One hole with liquid at the rated pressure, with vapour, and in a nearly empty plant"
  Components.Boundary line[3](p = {38e5, 30e5, 11e5}, h = {208e3, 450e3, 450e3});
  Components.Leak leak[3];
equation
  for i in 1:3 loop
    leak[i].rate = 0.002;
    connect(line[i].port, leak[i].inlet);
  end for;
end Leak;
