within ColdLoop.Components;
model BypassValve "A three-way valve that leads hot gas round the gas cooler"
  Interfaces.FluidPort inlet "From the compressors"
    annotation (Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
  Interfaces.FluidPort toCooler "To the gas cooler"
    annotation (Placement(transformation(extent = {{-80, 90}, {-60, 110}})));
  Interfaces.FluidPort fromCooler "From the gas cooler"
    annotation (Placement(transformation(extent = {{60, 90}, {80, 110}})));
  Interfaces.FluidPort outlet "To the high-pressure valve"
    annotation (Placement(transformation(extent = {{90, -10}, {110, 10}})));
  Interfaces.RealInput opening(unit = "1") "Share of the outlet flow that is hot gas"
    annotation (Placement(transformation(extent = {{-10, 40}, {10, 60}})));
  Units.MassFlowRate m_flow "Flow round the gas cooler";
  Units.SpecificEnthalpy h_out "Enthalpy after mixing";
  Units.SpecificEnthalpy h_expected "h_out as far as it is known without the outlet's flow";
protected
  constant Units.MassFlowRate trickle = 0.005 "Below this inlet flow, the gas cooler feeds the bypass";
  Units.SpecificEnthalpy h_fed "Enthalpy of the compressors' gas";
  Units.SpecificEnthalpy h_back "Enthalpy of what flows back out of the gas cooler";
  Units.SpecificEnthalpy h_hot "Enthalpy of what goes round";
  Units.Fraction share "The opening, within its stops";
equation
  share = min(max(opening, 0), 1);
  m_flow = -share*outlet.m_flow;
  inlet.m_flow + toCooler.m_flow = m_flow;
  fromCooler.m_flow + outlet.m_flow = -m_flow;
  inlet.p = toCooler.p;
  outlet.p = fromCooler.p;
  h_fed = inStream(inlet.h_outflow);
  h_back = inStream(toCooler.h_outflow);
  h_hot = h_fed + max(toCooler.m_flow, 0)/max(m_flow, 1e-9)*(h_back - h_fed);
  h_out = share*h_hot + (1 - share)*inStream(fromCooler.h_outflow);
  h_expected = share*(h_back + Smooth.step(inlet.m_flow/trickle)*(h_fed - h_back))
    + (1 - share)*inStream(fromCooler.h_outflow);
  outlet.h_outflow = h_out;
  toCooler.h_outflow = h_fed;
  inlet.h_outflow = h_back;
  fromCooler.h_outflow = inStream(outlet.h_outflow);
  annotation (
    Icon(graphics = {
      Line(points = {{-100, 0}, {100, 0}}, color = {42, 122, 185}),
      Line(points = {{-70, 0}, {-70, 100}}, color = {42, 122, 185}),
      Line(points = {{70, 0}, {70, 100}}, color = {42, 122, 185}),
      Polygon(points = {{-50, 30}, {50, -30}, {50, 30}, {-50, -30}, {-50, 30}}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
      Text(extent = {{-300, -105}, {300, -145}}, textString = "%name")}),
    Documentation(info="<html>
<p>In cold weather the valve mixes hot gas into the gas cooler's outlet. It splits the flow that the
valve downstream draws.</p>
<h4>Equations</h4>
<pre>
m_flow = opening*(flow at the outlet)
h_out = opening*h_hot + (1 - opening)*(enthalpy from the gas cooler)
</pre>
<p><code>h_hot</code> is the enthalpy of the compressors' gas. When more is bypassed than the compressors
deliver, the rest flows backwards out of the gas cooler's inlet, and <code>h_hot</code> is the mixture of
the two. <code>h_out</code> then depends on the flow of the valve downstream. To avoid a nonlinear loop,
that valve takes its density from <code>h_expected</code>, an estimate that needs only the inlet
flow.</p>
<h4>Assumptions</h4>
<ul>
<li>The split is linear in the opening, which is limited to 0 to 1.</li>
<li>The valve stores nothing and has no pressure drop.</li>
</ul>
<h4>Source</h4>
<p>Pint&#233;r, <i>Fault-Diagnosis for Control of Supermarket Refrigeration Systems</i>, 2019, equation
3.32. The backward flow is this library's addition.</p>
</html>"));
end BypassValve;
