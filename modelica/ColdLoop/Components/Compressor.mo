within ColdLoop.Components;
model Compressor "A rack of piston compressors with continuous capacity"
  extends Interfaces.FlowThrough;
  parameter Units.Volume displacement "Swept volume per revolution";
  parameter Units.Fraction efficiency "Isentropic efficiency";
  parameter Units.Fraction clearance = 0.06 "Clearance volume over swept volume";
  constant Real frequency(unit = "Hz") = 48 "Speed at full capacity";
  constant Units.Pressure p_stop = 8e5 "The low-pressure switch has stopped it by here";
  constant Units.SpecificEnthalpy h_max = 700e3 "Hottest discharge, about 240 degC";
  Interfaces.RealInput speed(unit = "1") "Share of full capacity"
    annotation (Placement(transformation(extent = {{-10, 90}, {10, 110}})));
  Interfaces.RealInput wear(unit = "1") "Share of the flow that slips back"
    annotation (Placement(transformation(extent = {{60, 70}, {80, 90}})));
  input Units.Fraction derating = 1 "Factor on the efficiency";
  Units.Fraction filling "Volumetric efficiency";
  Units.Power W "Shaft power";
equation
  filling = (1 - wear)*Smooth.step((inlet.p - p_stop)/2e5)
    *Smooth.positive(1 - clearance*(max(outlet.p/inlet.p, 1)^(1/1.3) - 1), 0.05);
  m_flow = min(max(speed, 0), 1)*frequency*displacement*filling*Media.CO2.density_ph(inlet.p, h_in);
  h_out = min(h_in + Media.CO2.isentropicRise(inlet.p, h_in, max(outlet.p, inlet.p))
    /(efficiency*derating*(1 - 0.5*wear)), h_max);
  W = m_flow*(h_out - h_in);
  annotation (
    Icon(graphics = {
      Ellipse(extent = {{-80, -80}, {80, 80}}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
      Line(points = {{-48, 64}, {77, 22}}),
      Line(points = {{-48, -64}, {77, -22}})}),
    Documentation(info="<html>
<p>A positive-displacement compressor. The flow follows from the swept volume and the suction density,
and the power from an isentropic efficiency.</p>
<h4>Equations</h4>
<pre>
ratio = max(outlet.p/inlet.p, 1)
filling = (1 - wear)*(1 - clearance*(ratio^(1/1.3) - 1))
m_flow = speed*frequency*displacement*filling*rho_in
h_out = h_in + (h_isentropic - h_in)/(efficiency*derating*(1 - wear/2))
W = m_flow*(h_out - h_in)
</pre>
<h4>Assumptions</h4>
<ul>
<li>The compressor is adiabatic, so all of its power goes into the gas. It has no inertia and no
oil.</li>
<li>The gas in the clearance volume expands again with a polytropic exponent of 1.3.</li>
<li>Worn rings lower the flow, and the efficiency by half as much.</li>
<li>The flow fades to zero over the 2 bar above <code>p_stop</code>, and <code>h_out</code> is limited to
<code>h_max</code>. Both keep the medium within its range. At <code>h_max</code>, the power is less than
the efficiency implies.</li>
<li><code>speed</code> is limited to 0 to 1, and <code>filling</code> falls smoothly to zero at a very
high pressure ratio.</li>
</ul>
<h4>Source</h4>
<p>Pint&#233;r, <i>Fault-Diagnosis for Control of Supermarket Refrigeration Systems</i>, 2019, equations
3.16 and 3.28. The clearance term follows from the polytropic expansion. Its values, the wear and the
limits are this library's choices.</p>
</html>"));
end Compressor;
