within ColdLoop.Validation;
model Drive "A command that rises from 0 to beyond full speed"
  Components.Drive drive(lowest = 0.3);
equation
  drive.command = time/1500;
end Drive;
