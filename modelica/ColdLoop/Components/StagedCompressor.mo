within ColdLoop.Components;
model StagedCompressor "One piston compressor, which is best at one pressure ratio"
  extends Compressor(derating = 1/(1 + falloff*log(max(outlet.p/inlet.p, 1)/best_ratio)^2));
  parameter Real best_ratio(unit = "1") "Pressure ratio at which it has its rated efficiency";
  parameter Real falloff(unit = "1") = 0.3 "At half or twice that ratio, 0.3 loses an eighth";
end StagedCompressor;
