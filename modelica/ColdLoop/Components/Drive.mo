within ColdLoop.Components;
model Drive "An inverter; with a lowest speed of 1, a contactor"
  parameter Units.Fraction lowest "Lowest speed at which the compressor is still lubricated";
  Interfaces.RealInput command(unit = "1") "Under 0.01 stops it";
  Interfaces.RealOutput speed(unit = "1") "Share of full speed";
equation
  speed = noEvent(if command < 0.01 then 0 else min(max(command, lowest), 1));
end Drive;
