within ColdLoop.Components;
model Fans "The gas cooler's fans, as one"
  parameter Units.VolumeFlowRate V_flow_max "Air flow at full speed";
  parameter Units.Power W_max "Shaft power at full speed";
  Interfaces.RealInput speed(unit = "1") "Share of full speed";
  Interfaces.RealOutput V_flow(unit = "m3/s") "Forced air flow";
  Units.Power W "Shaft power";
equation
  V_flow = V_flow_max*min(max(speed, 0), 1);
  W = W_max*(V_flow/V_flow_max)^3;
end Fans;
