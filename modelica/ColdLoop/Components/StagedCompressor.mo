within ColdLoop.Components;
model StagedCompressor "One piston compressor, which is best at one pressure ratio"
  extends Compressor(derating = 1/(1 + falloff*log(max(outlet.p/inlet.p, 1)/best_ratio)^2));
  parameter Real best_ratio(unit = "1") "Pressure ratio at which it has its rated efficiency";
  parameter Real falloff(unit = "1") = 0.3 "At half or twice that ratio, 0.3 loses an eighth";
  annotation (Documentation(info="<html>
<p>A <code>Compressor</code> whose isentropic efficiency falls off to both sides of
<code>best_ratio</code>.</p>
<h4>Equations</h4>
<pre>
ratio = max(outlet.p/inlet.p, 1)
derating = 1/(1 + falloff*log(ratio/best_ratio)^2)
</pre>
<h4>Assumptions</h4>
<ul>
<li>The efficiency does not depend on the speed or the superheat.</li>
<li>A <code>Drive</code> and a sequencer do the staging. The model itself takes any speed.</li>
</ul>
<h4>Source</h4>
<p>This library's choice. It is not fitted to a maker's data.</p>
</html>"));
end StagedCompressor;
