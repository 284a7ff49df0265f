within ColdLoop.Components;
model Ejector "A high-pressure ejector that lifts suction gas, with a check valve at its suction port"
  parameter Units.Area A "Flow area of the motive nozzles when all are open";
  parameter Units.Fraction efficiency "Work recovered over the most that could be";
  constant Units.Fraction most_entrained = 1 "Suction flow over motive flow at which the mixer chokes";
  constant Units.Pressure p_stop = 10e5 "It draws nothing below this suction pressure";
  Interfaces.FluidPort motive "From the gas cooler"
    annotation (Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
  Interfaces.FluidPort suction "From the MT suction"
    annotation (Placement(transformation(extent = {{-60, -110}, {-40, -90}})));
  Interfaces.FluidPort outlet "To the receiver"
    annotation (Placement(transformation(extent = {{90, -10}, {110, 10}})));
  input Units.Fraction opening "Share of the nozzles' area that is open";
  input Units.SpecificEnthalpy h_seat = inStream(motive.h_outflow) "Sets the density in the nozzles, as in Valve";
  Units.MassFlowRate m_motive "Flow through the nozzles";
  Units.Fraction entrainment "Suction flow over motive flow";
protected
  Units.Pressure drive "Pressure across the nozzles";
  Units.Pressure p_half "Halfway down, where the expansion is split for accuracy";
  Units.SpecificEnthalpy h_half "Enthalpy there, at constant entropy";
  Units.SpecificEnthalpy expansion "Isentropic fall of the motive flow's enthalpy";
  Units.SpecificEnthalpy compression "Isentropic rise of the suction flow's enthalpy";
  Units.SpecificEnthalpy h_motive;
  Units.SpecificEnthalpy h_suction;
equation
  h_motive = inStream(motive.h_outflow);
  h_suction = inStream(suction.h_outflow);
  drive = motive.p - outlet.p;
  m_motive = noEvent(if A*opening > 0
    then min(opening, 1)*A*sqrt(Media.CO2.density_ph(motive.p, h_seat))*Smooth.root(drive, 0.5e5) else 0);

  p_half = sqrt(motive.p*outlet.p);
  h_half = h_motive + noEvent(if m_motive > 0 then Media.CO2.isentropicRise(motive.p, h_motive, p_half) else 0);
  expansion = h_motive - h_half
    - noEvent(if m_motive > 0 then Media.CO2.isentropicRise(p_half, h_half, outlet.p) else 0);
  compression = noEvent(if m_motive > 0 then Media.CO2.isentropicRise(suction.p, h_suction, outlet.p) else 1);
  entrainment = min(efficiency*max(expansion, 0)/max(compression, 1), most_entrained)
    *Smooth.step((outlet.p - suction.p)/1e5)*Smooth.step((suction.p - p_stop)/2e5)
    *Smooth.step((0.8 - (outlet.p - suction.p)/max(drive, 1e5))/0.3);

  motive.m_flow = m_motive;
  suction.m_flow = entrainment*m_motive;
  outlet.m_flow = -(1 + entrainment)*m_motive;
  outlet.h_outflow = (h_motive + entrainment*h_suction)/(1 + entrainment);
  motive.h_outflow = inStream(outlet.h_outflow);
  suction.h_outflow = inStream(outlet.h_outflow);
  annotation (
    Icon(graphics = {
      Polygon(points = {{-90, 45}, {-30, 45}, {0, 12}, {90, 40}, {90, -40}, {0, -12}, {-30, -45}, {-90, -45}, {-90, 45}},
        fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
      Line(points = {{-50, -100}, {-50, -45}})}),
    Documentation(info="<html>
<p>The motive flow expands from the gas cooler to the receiver, and part of the work that it could give lifts
suction gas to the receiver too.</p>
<h4>Equations</h4>
<pre>
m_motive = opening*A*sqrt(rho_motive*(p_motive - p_out))
m_suction*(h(p_out, s_suction) - h_suction) = efficiency*m_motive*(h_motive - h(p_out, s_motive))
h_out = (m_motive*h_motive + m_suction*h_suction)/(m_motive + m_suction)
</pre>
<h4>Assumptions</h4>
<ul>
<li>The efficiency is constant while the lift is under half of the pressure across the nozzles. The ejector
stalls between there and 0.8 of it, and is then a valve.</li>
<li>The suction flow is at most the motive flow. It fades over the last bar of lift, and over the 2 bar above
<code>p_stop</code>.</li>
<li>The area is continuous, where a real block has cartridges that switch.</li>
</ul>
<h4>Source</h4>
<p>The efficiency is the usual one for two-phase ejectors. Up to 0.3 has been measured on CO2 racks, by Hafner,
Banasiak and others at SINTEF. The stall and the limits are this library's choices.</p>
</html>"));
end Ejector;
