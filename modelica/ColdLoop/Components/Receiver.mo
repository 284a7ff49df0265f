within ColdLoop.Components;
model Receiver "Parts flash gas from liquid"
  extends Interfaces.Vessel;
  parameter Integer n_gas = 1 "Number of pipes at the top";
  parameter Integer n_liquid = 1 "Number of pipes at the bottom";
  parameter Units.Fraction level_start "Initial liquid level";
  constant Units.Fraction margin = 0.05 "Within this of an end, an outlet draws both phases";
  Interfaces.FluidPort inlet "From the high-pressure valve"
    annotation (Placement(transformation(extent = {{-10, 90}, {10, 110}})));
  Interfaces.FluidPort gas[n_gas] "Outlets at the top"
    annotation (Placement(transformation(extent = {{50, 50}, {70, 70}})));
  Interfaces.FluidPort liquid[n_liquid] "Outlets at the bottom"
    annotation (Placement(transformation(extent = {{-10, -110}, {10, -90}})));
  input Units.Power Q_in = 0 "Heat to the phases in equilibrium";
  input Units.Power Q_shell = 0 "Heat through the shell";
  input Units.SpecificEnthalpy h_excess = 0 "What the liquid carries out beyond h_liquid";
  Media.CO2.Saturation sat "The two phases";
  Units.Fraction level "Share of the volume that liquid takes";
  Units.SpecificEnthalpy h_gas "Enthalpy at the top outlets";
  Units.SpecificEnthalpy h_liquid "Enthalpy at the bottom outlets";
  Units.MassFlowRate m_gas "Flow out at the top";
  Units.MassFlowRate m_liquid "Flow out at the bottom";
protected
  Units.Fraction quality "Share of the mass that is vapour";
initial equation
  h*(level_start*sat.rho_liquid + (1 - level_start)*sat.rho_vapour)
    = level_start*sat.rho_liquid*sat.h_liquid + (1 - level_start)*sat.rho_vapour*sat.h_vapour;
equation
  sat = Media.CO2.saturation_p(p);
  quality = min(max(0.5 + (h - 0.5*(sat.h_liquid + sat.h_vapour))
    /max(sat.h_vapour - sat.h_liquid, 5e3), 0), 1);
  level = (1 - quality)*sat.rho_vapour/((1 - quality)*sat.rho_vapour + quality*sat.rho_liquid);
  h_liquid = h + Smooth.step(level/margin)*min(sat.h_liquid - h, 0);
  h_gas = h + Smooth.step((1 - level)/margin)*max(sat.h_vapour - h, 0);

  inlet.p = p;
  inlet.h_outflow = h;
  for i in 1:n_gas loop
    gas[i].p = p;
    gas[i].h_outflow = h_gas;
  end for;
  for i in 1:n_liquid loop
    liquid[i].p = p;
    liquid[i].h_outflow = h_liquid + h_excess;
  end for;
  m_gas = -sum(gas[i].m_flow for i in 1:n_gas);
  m_liquid = -sum(liquid[i].m_flow for i in 1:n_liquid);
  m_net = inlet.m_flow - m_gas - m_liquid;
  H_net = inlet.m_flow*inStream(inlet.h_outflow) - m_gas*h_gas - m_liquid*h_liquid + Q_in + Q_shell;
  annotation (
    Icon(graphics = {
      Rectangle(extent = {{-60, -100}, {60, 100}}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
      Rectangle(extent = {{-60, -100}, {60, 0}}, fillColor = {42, 122, 185}, fillPattern = FillPattern.Solid),
      Text(extent = {{-260, 15}, {-65, -15}}, textString = "%name")}),
    Documentation(info="<html>
<p>A <code>Vessel</code> whose top outlets draw saturated vapour, and whose bottom outlets draw saturated
liquid.</p>
<h4>Equations</h4>
<pre>
quality = (h - sat.h_liquid)/(sat.h_vapour - sat.h_liquid)
level = (1 - quality)*sat.rho_vapour/((1 - quality)*sat.rho_vapour + quality*sat.rho_liquid)
m_net = inlet.m_flow - m_gas - m_liquid
H_net = inlet.m_flow*h_in - m_gas*h_gas - m_liquid*h_liquid + Q_in + Q_shell
</pre>
<h4>Assumptions</h4>
<ul>
<li>The phases are in equilibrium, and separate completely. <code>StratifiedReceiver</code> lets the
liquid lag.</li>
<li>Within <code>margin</code> of empty or full, the outlet concerned changes over to the mean enthalpy
<code>h</code>. At the critical point the phases become one. So the model also holds empty, full and
supercritical.</li>
<li>Refrigerant enters only at the inlet, and leaves only at the outlets.</li>
<li><code>level</code> is a share of the volume, and so of the height only in an upright cylinder.</li>
</ul>
<h4>Source</h4>
<p>Conservation of mass and energy. The level is that of Pint&#233;r, <i>Fault-Diagnosis for Control of
Supermarket Refrigeration Systems</i>, 2019, equation 3.36. The changeover is this library's choice.</p>
</html>"));
end Receiver;
