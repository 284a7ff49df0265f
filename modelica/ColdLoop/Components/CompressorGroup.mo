within ColdLoop.Components;
model CompressorGroup "Piston compressors in parallel, each with its own size, drive and data sheets"
  extends Interfaces.FlowThrough;
  parameter Integer n "Number of compressors";
  parameter Units.VolumeFlowRate displacement[n] "Swept volume flow at 50 Hz";
  parameter Units.Fraction lowest[n] "Lowest speed, 1 being 50 Hz";
  parameter Units.Fraction highest[n] "Highest speed; without an inverter, the same";
  parameter Real subcritical[n, 27] "Each one's data for DataSheet, or zeros";
  parameter Real transcritical[n, 27] "Likewise";
  parameter Units.Fraction efficiency "Best isentropic efficiency of those without data";
  parameter Real best_ratio(unit = "1") "Pressure ratio at which they have it";
  parameter Units.Fraction clearance "Clearance volume over swept volume";
  constant Units.Pressure p_stop = 8e5 "The low-pressure switch has stopped them by here";
  constant Units.SpecificEnthalpy h_max = 700e3 "Hottest discharge, about 240 degC";
  constant Units.VolumeFlowRate trickle = 1e-12 "Keeps h_out defined while all are at rest";
  input Units.Fraction command[n] "Share of the highest speed; under 0.01 stops it";
  input Units.Fraction wear[n] "Share of the flow that slips back";
  Units.Fraction speed[n] "1 is 50 Hz";
  Units.VolumeFlowRate intake[n] "Swept volume flow, corrected by the data sheets and for wear";
  Units.Fraction isentropic[n] "Isentropic efficiency";
  Units.Fraction extrapolated[n] "1 while it runs outside the range of its polynomials";
  Units.Fraction filling "Volumetric efficiency that the clearance volume leaves";
  Units.Power W "Power of all";
protected
  DataSheet low[n](
    data = subcritical, each transcritical = false, each clearance = clearance,
    each p_in = inlet.p, each p_out = outlet.p, weight = low_weight);
  DataSheet high[n](
    data = transcritical, each transcritical = true, each clearance = clearance,
    each p_in = inlet.p, each p_out = outlet.p, weight = high_weight);
  Real ratio(unit = "1") "Pressure ratio";
  Units.Fraction generic "Isentropic efficiency without data";
  Units.Fraction above "Rises from 0 to 1 across the critical pressure";
  Units.Fraction low_weight[n] "Weight of the subcritical sheet";
  Units.Fraction high_weight[n] "Weight of the transcritical sheet";
equation
  ratio = max(outlet.p/inlet.p, 1);
  filling = Smooth.step((inlet.p - p_stop)/2e5)*Smooth.positive(1 - clearance*(ratio^(1/1.3) - 1), 0.05);
  generic = efficiency/(1 + 0.3*log(ratio/best_ratio)^2);
  above = Smooth.step((outlet.p - 72.8e5)/2e5);
  for i in 1:n loop
    speed[i] = noEvent(if command[i] < 0.01 then 0 else min(max(command[i]*highest[i], lowest[i]), highest[i]));
    low_weight[i] = noEvent(if speed[i] <= 0 or subcritical[i, 27] <= 0 then 0
      elseif transcritical[i, 27] > 0 then 1 - above else 1);
    high_weight[i] = noEvent(if speed[i] <= 0 or transcritical[i, 27] <= 0 then 0 else 1 - low_weight[i]);
    intake[i] = speed[i]*displacement[i]*(1 - wear[i])
      *(1 + low_weight[i]*(low[i].flow_factor - 1) + high_weight[i]*(high[i].flow_factor - 1));
    isentropic[i] = (1 - 0.5*wear[i])*(generic + low_weight[i]*(low[i].efficiency - generic)
      + high_weight[i]*(high[i].efficiency - generic));
    extrapolated[i] = noEvent(if (low_weight[i] > 0.5 and low[i].beyond > 0.1e5)
      or (high_weight[i] >= 0.5 and high[i].beyond > 0.1e5) then 1 else 0);
  end for;
  m_flow = sum(intake)*filling*Media.CO2.density_ph(inlet.p, h_in);
  h_out = min(h_in + Media.CO2.isentropicRise(inlet.p, h_in, ratio*inlet.p)
    *(sum(intake[i]/isentropic[i] for i in 1:n) + trickle/generic)/(sum(intake) + trickle), h_max);
  W = m_flow*(h_out - h_in);
  annotation (
    Icon(graphics = {
      Ellipse(extent = {{-64, -64}, {96, 96}}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
      Ellipse(extent = {{-80, -80}, {80, 80}}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
      Line(points = {{-48, 64}, {77, 22}}),
      Line(points = {{-48, -64}, {77, -22}})}),
    Documentation(info="<html>
<p>Compressors between one suction and one discharge line. One without data is a
<code>StagedCompressor</code>. One with data takes its efficiencies from <code>DataSheet</code>, and so
reproduces its polynomials at the rated superheat and 50 Hz.</p>
<h4>Equations</h4>
<pre>
filling = 1 - clearance*(ratio^(1/1.3) - 1)
m[i] = speed[i]*displacement[i]*(1 - wear[i])*flow_factor[i]*filling*rho_in
W[i] = m[i]*(h_isentropic - h_in)/(efficiency[i]*(1 - wear[i]/2))
h_out = h_in + sum(W)/sum(m)
</pre>
<h4>Assumptions</h4>
<ul>
<li>Flow and power are proportional to speed. An inverter has no losses.</li>
<li>All the power goes into the gas, as it nearly does in a semi-hermetic compressor.</li>
<li>The subcritical sheet gives way to the transcritical one between 72.8 and 74.8 bar. A sheet that is
alone serves at all pressures.</li>
<li>The limits at low suction pressure and hot discharge are those of <code>Compressor</code>.</li>
</ul>
<h4>Source</h4>
<p>As for <code>Compressor</code> and <code>DataSheet</code>.</p>
</html>"));
end CompressorGroup;
