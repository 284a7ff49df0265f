model Tank "A pumped tank that drains through a hole, and is warmed by its surroundings"
  parameter Real area(unit = "m2", min = 0.1) = 2 "Cross-section";
  parameter Real hole(unit = "m2", min = 0) = 0.004 "Area of the outlet";
  final parameter Real drain(unit = "m3/s") = hole*sqrt(2*9.81) "Outflow at a level of 1 m";
  input Real pump(unit = "1", start = 0.5) "Pump speed";
  input Real tap(unit = "m3/s", start = 0) "What is drawn off";
  input Real T_amb(unit = "degC", start = 20) "Ambient temperature";
  output Real level(unit = "m", start = 1, fixed = true) "Water level";
  output Real T_water(unit = "degC", start = 10, fixed = true) "Water temperature";
equation
  area*der(level) = 0.04*pump - tap - drain*sqrt(max(level, 0));
  200*der(T_water) = T_amb - T_water;
end Tank;
