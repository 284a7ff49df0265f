within ColdLoop.Components;
model SuctionHeatExchanger "Cools the gas cooler's outlet with suction gas"
  parameter Units.Fraction effectiveness "Of the suction side; 0 leaves the exchanger out";
  parameter Units.Mass m_store "Refrigerant with the heat capacity of the exchanger";
  parameter Units.SpecificEnthalpy h_start "Initial enthalpy of the high side's outlet";
  constant Units.TemperatureDifference pinch = 2 "The heat fades when the hot outlet is this near the cold inlet";
  Interfaces.FluidPort hotInlet "From the gas cooler"
    annotation (Placement(transformation(extent = {{90, 30}, {110, 50}})));
  Interfaces.FluidPort hotOutlet "To the high-pressure valve"
    annotation (Placement(transformation(extent = {{-110, 30}, {-90, 50}})));
  Interfaces.FluidPort coldInlet "From the evaporators"
    annotation (Placement(transformation(extent = {{-110, -50}, {-90, -30}})));
  Interfaces.FluidPort coldOutlet "To the compressors"
    annotation (Placement(transformation(extent = {{90, -50}, {110, -30}})));
  input Units.Fraction fouling = 0 "Share of the conductance that is lost";
  Units.SpecificEnthalpy h(start = 300e3, nominal = 1e7) "Enthalpy at the high side's outlet";
  Units.SpecificEnthalpy gain "Enthalpy that the suction gas gains";
  Units.Power Q "Heat to the suction gas";
  Units.Energy energy "Energy held";
protected
  Units.SpecificEnthalpy h_hot "At the high side's inlet";
  Units.SpecificEnthalpy h_cold "At the suction side's inlet";
initial equation
  h = h_start;
equation
  hotInlet.p = hotOutlet.p;
  coldInlet.p = coldOutlet.p;
  hotInlet.m_flow + hotOutlet.m_flow = 0;
  coldInlet.m_flow + coldOutlet.m_flow = 0;
  h_hot = inStream(hotInlet.h_outflow);
  h_cold = inStream(coldInlet.h_outflow);

  gain = noEvent(if effectiveness > 0 then (1 - (1 - effectiveness)^(1 - fouling))
    *max(Media.CO2.vapourEnthalpy_pT(coldInlet.p, Media.CO2.temperature_ph(hotInlet.p, h_hot)) - h_cold, 0)
    *Smooth.step((Media.CO2.temperature_ph(hotInlet.p, h) - Media.CO2.temperature_ph(coldInlet.p, h_cold))/pinch)
    else 0);
  Q = coldInlet.m_flow*gain;
  m_store*der(h) = noEvent(if effectiveness > 0 then hotInlet.m_flow*(h_hot - h) - Q else 0);
  energy = m_store*h;

  hotOutlet.h_outflow = noEvent(if effectiveness > 0 then h else h_hot);
  coldOutlet.h_outflow = h_cold + gain;
  hotInlet.h_outflow = inStream(hotOutlet.h_outflow);
  coldInlet.h_outflow = inStream(coldOutlet.h_outflow);
  annotation (
    Icon(graphics = {
      Rectangle(extent = {{-80, -70}, {80, 70}}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
      Line(points = {{-100, 40}, {100, 40}}, color = {192, 80, 77}),
      Line(points = {{-100, -40}, {100, -40}}, color = {42, 122, 185})}),
    Documentation(info="<html>
<p>An internal heat exchanger. The suction gas gains a fixed share of the enthalpy that would bring it to the
temperature of the high side's inlet.</p>
<h4>Equations</h4>
<pre>
gain = (1 - (1 - effectiveness)^(1 - fouling))*(h(p_cold, T_hot_in) - h_cold_in)
Q = m_cold*gain
m_store*der(h) = m_hot*(h_hot_in - h) - Q
</pre>
<h4>Assumptions</h4>
<ul>
<li>The suction gas has the smaller heat capacity rate. The effectiveness does not depend on the flows, and
fouling acts on the number of transfer units, <code>-ln(1 - effectiveness)</code>.</li>
<li>The heat capacity is lumped at the high side's outlet. The exchanger holds no charge and has no
pressure drop.</li>
<li>No heat flows backwards, and the heat fades as the high side's outlet nears the temperature of the
suction gas, as it does when the high-pressure valve is shut.</li>
</ul>
<h4>Source</h4>
<p>The effectiveness-NTU method. The lumping and the fading are this library's choices.</p>
</html>"));
end SuctionHeatExchanger;
