within ColdLoop.Components;
model DataSheet "A compressor's efficiencies, from one set of polynomials to EN 12900"
  parameter Real data[27] "The polynomials and their conditions, in the order given below";
  parameter Boolean transcritical "The second variable is a pressure, and not a condensing temperature";
  parameter Units.Fraction clearance "Clearance volume over swept volume";
  constant Real least_ratio(unit = "1") = 1.25 "Lowest pressure ratio at which a polynomial is believed";
  input Units.Pressure p_in "Suction pressure";
  input Units.Pressure p_out "Discharge pressure";
  input Units.Fraction weight "With 0 the results are not needed, and no property is looked up";
  Units.Fraction flow_factor "Factor on the volumetric efficiency that the clearance volume leaves";
  Units.Fraction efficiency "Isentropic efficiency";
  Units.Pressure beyond "How far the pressures are outside the range";
protected
  Units.Pressure p_suction "The nearest suction pressure within the range";
  Units.Pressure p_discharge "The nearest discharge pressure within the range";
  Units.SpecificEnthalpy h_rated "Of the suction gas at the rated superheat";
  Real x "Evaporating temperature in degC";
  Real y "Condensing temperature in degC, or high pressure in bar";
  Real terms[10];
  Units.MassFlowRate m_rated;
  Units.Power W_rated;
equation
  p_suction = max(min(min(p_in, data[22]), data[24]/least_ratio), max(data[21], 6e5));
  p_discharge = max(min(p_out, data[24]), max(data[23], least_ratio*p_suction));
  beyond = abs(p_in - p_suction) + abs(p_out - p_discharge);
  x = noEvent(if weight > 0 then Media.CO2.dewPoint_p(p_suction) - 273.15 else 0);
  y = noEvent(if transcritical or weight <= 0 then p_discharge/1e5
    else Media.CO2.dewPoint_p(p_discharge) - 273.15);
  terms = {1, x, y, x*x, x*y, y*y, x*x*x, x*x*y, x*y*y, y*y*y};
  m_rated = sum(data[k]*terms[k] for k in 1:10);
  W_rated = sum(data[10 + k]*terms[k] for k in 1:10);
  h_rated = noEvent(if weight > 0
    then Media.CO2.vapourEnthalpy_pT(p_suction, max(x + 273.15 + data[25], data[26])) else 450e3);
  flow_factor = noEvent(if weight > 0 then min(max(m_rated/(data[27]*Media.CO2.density_ph(p_suction, h_rated)
    *max(1 - clearance*((p_discharge/p_suction)^(1/1.3) - 1), 0.05)), 0.3), 3) else 1);
  efficiency = noEvent(if weight > 0 then min(max(m_rated
    *Media.CO2.isentropicRise(p_suction, h_rated, p_discharge)/max(W_rated, 1), 0.2), 0.9) else 1);
  annotation (
    Icon(graphics = {
      Rectangle(extent = {{-70, -90}, {70, 90}}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
      Line(points = {{-50, -60}, {-10, -35}, {25, 5}, {50, 60}})}),
    Documentation(info="<html>
<p>Turns a maker's polynomials for mass flow and power into a volumetric and an isentropic efficiency, which
<code>CompressorGroup</code> applies to the real suction gas. <code>data</code> holds:</p>
<ul>
<li>1 to 10: the coefficients of mass flow in kg/s, at 50 Hz.</li>
<li>11 to 20: those of power in W.</li>
<li>21 to 24: the lowest and highest suction pressure, and the lowest and highest discharge pressure, in Pa.</li>
<li>25 and 26: the rated superheat, or the rated temperature of the suction gas, in K. The other is 0.</li>
<li>27: the displacement in m3/s that the polynomials belong to. With 0 there is no sheet.</li>
</ul>
<h4>Equations</h4>
<pre>
m_rated, W_rated = c1 + c2*x + c3*y + c4*x^2 + c5*x*y + c6*y^2 + c7*x^3 + c8*x^2*y + c9*x*y^2 + c10*y^3
flow_factor = m_rated/(displacement*rho_rated*(1 - clearance*(ratio^(1/1.3) - 1)))
efficiency = m_rated*(h_isentropic - h_rated)/W_rated
</pre>
<h4>Assumptions</h4>
<ul>
<li>Neither efficiency depends on the superheat.</li>
<li>Outside the range, both results keep their values at the nearest point within it. The range ends at a
pressure ratio of 1.25, since a stated range may include pressures with no lift at all.</li>
<li>The isentropic efficiency is limited to 0.2 to 0.9, and the factor to 0.3 to 3.</li>
</ul>
<h4>Source</h4>
<p>The polynomial is that of EN 12900 and AHRI 540. The continuation and the limits are this library's
choices.</p>
</html>"));
end DataSheet;
