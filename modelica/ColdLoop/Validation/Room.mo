within ColdLoop.Validation;
model Room "A heated room without cooling"
  Components.Room room(C = 180e3, UA = 300, T_around = 293.15, T_start = 293.15);
equation
  room.heating = 3000;
end Room;
