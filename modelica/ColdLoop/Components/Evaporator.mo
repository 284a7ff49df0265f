within ColdLoop.Components;
model Evaporator "A dry-expansion air cooler with a moving dry-out point"
  parameter Units.ThermalConductance UA_air "Conductance from the air to the wall";
  parameter Units.ThermalConductance UA_boiling "From the wall to the liquid, when all is wetted";
  parameter Units.ThermalConductance UA_dry "From the air to the vapour, when all is dry";
  parameter Units.HeatCapacity C_wall "Heat capacity of tubes and fins";
  parameter Units.Mass m_full "Liquid held when the whole length is wetted";
  parameter Units.Fraction wetted_start = 0.8 "Initial wetted share";
  parameter Units.TemperatureDifference wall_start = 5 "Initial excess of wall over boiling point";
  constant Units.Time t_spill = 10 "Time in which excess liquid is carried over";

  Interfaces.FluidPort inlet "From the expansion valve"
    annotation (Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
  Interfaces.FluidPort outlet "To the suction line, which sets the pressure"
    annotation (Placement(transformation(extent = {{90, -10}, {110, 10}})));
  Interfaces.HeatPort air "The cabinet's air"
    annotation (Placement(transformation(extent = {{-10, -110}, {10, -90}})));
  Interfaces.RealInput icing(unit = "1") "Share of the air side's conductance lost to frost"
    annotation (Placement(transformation(extent = {{-110, -70}, {-90, -50}})));
  input Units.Power Q_wall = 0 "Heat that reaches the wall other than from the air";

  Units.Mass mass(start = 1) "Liquid held";
  Units.Energy energy(start = 1e6) "Energy of the wall and the liquid";
  Media.CO2.Saturation sat "The boiling refrigerant";
  Units.Fraction wetted "Wetted share of the length";
  Units.Temperature T_wall "Wall temperature";
  Units.SpecificEnthalpy h_out "Outlet enthalpy";
  Units.Temperature T_out "Outlet temperature";
  Units.TemperatureDifference superheat "Outlet temperature less the boiling point";
  Units.Power Q "Heat taken from the air";
  Units.MassFlowRate m_spill "Liquid that leaves a flooded coil";
protected
  Units.SpecificEnthalpy latent "Heat of evaporation";
  Units.MassFlowRate m_vapour "Vapour that enters or boils off";
  Units.SpecificEnthalpy probe "About the span from the dew point to the air's temperature";
  Units.SpecificHeatCapacity cp "Of the vapour";
  Units.SpecificEnthalpy h_dry "Enthalpy of the vapour after the dry length";
initial equation
  mass = wetted_start*m_full;
  T_wall = sat.T + wall_start;
equation
  inlet.p = outlet.p;
  sat = Media.CO2.saturation_p(outlet.p);
  latent = max(sat.h_vapour - sat.h_liquid, 20e3);
  wetted = min(max(mass/m_full, 0), 1);
  energy = C_wall*(T_wall - 273.15) + mass*sat.h_liquid;

  m_vapour = inlet.m_flow*min(max((inStream(inlet.h_outflow) - sat.h_liquid)/latent, 0), 1)
    + UA_boiling*wetted*Smooth.positive(T_wall - sat.T, 0.1)/latent;
  m_spill = Smooth.positive(mass - 1.02*m_full, 0.02*m_full)/t_spill;
  outlet.m_flow = -m_vapour - m_spill;
  der(mass) = inlet.m_flow + outlet.m_flow;

  probe = 1150*max(air.T - sat.T, 1);
  cp = probe/max(Media.CO2.temperature_ph(outlet.p, sat.h_vapour + probe) - sat.T, 0.05);
  h_dry = sat.h_vapour + cp*max(air.T - sat.T, 0)
    *(1 - exp(-UA_dry*(1 - icing)*(1 - wetted)/(cp*(m_vapour + 1e-6))));
  h_out = h_dry + m_spill/(m_vapour + m_spill + 1e-9)*(sat.h_liquid - h_dry);
  T_out = Media.CO2.temperature_ph(outlet.p, h_out);
  superheat = T_out - sat.T;
  outlet.h_outflow = h_out;
  inlet.h_outflow = sat.h_liquid;

  Q = UA_air*(1 - icing)*(air.T - T_wall) + m_vapour*(h_dry - sat.h_vapour);
  air.Q_flow = Q;
  der(energy) = inlet.m_flow*inStream(inlet.h_outflow) + outlet.m_flow*h_out + Q + Q_wall;
  annotation (
    Icon(graphics = {
      Rectangle(extent = {{-90, -90}, {90, 60}}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
      Line(points = {{-100, 0}, {-70, 0}, {-50, 30}, {-17, -30}, {17, 30}, {50, -30}, {70, 0}, {100, 0}}, color = {42, 122, 185}),
      Text(extent = {{-300, 110}, {300, 70}}, textString = "%name")}),
    Documentation(info="<html>
<p>The liquid held sets the wetted length, over which the wall boils it. The vapour then warms towards
the air over the dry length. A flooded coil spills liquid, so that its outlet is wet.</p>
<h4>Equations</h4>
<pre>
wetted = min(mass/m_full, 1)
m_vapour = x_in*inlet.m_flow + UA_boiling*wetted*(T_wall - sat.T)/latent
m_spill = max(mass - 1.02*m_full, 0)/t_spill
der(mass) = inlet.m_flow - m_vapour - m_spill

NTU = UA_dry*(1 - icing)*(1 - wetted)/(cp*m_vapour)
h_dry = sat.h_vapour + cp*(air.T - sat.T)*(1 - exp(-NTU))
h_out = (m_vapour*h_dry + m_spill*sat.h_liquid)/(m_vapour + m_spill)

Q = UA_air*(1 - icing)*(air.T - T_wall) + m_vapour*(h_dry - sat.h_vapour)
energy = C_wall*(T_wall - 273.15) + mass*sat.h_liquid
der(energy) = inlet.m_flow*h_in - (m_vapour + m_spill)*h_out + Q + Q_wall
</pre>
<p><code>x_in</code> is the vapour quality at the inlet, <code>latent</code> the heat of evaporation, and
<code>cp</code> the vapour's mean specific heat from the dew point to about the air's temperature. The
states are mass and energy themselves, so both are conserved exactly.</p>
<h4>Assumptions</h4>
<ul>
<li>There is no pressure drop and no transport delay. The vapour's volume belongs to the suction
header.</li>
<li>The wall has one temperature, and all of it takes heat from the air, however little is wetted.</li>
<li>The liquid is saturated. When the pressure falls, its excess heat goes to the wall, which boils it
off.</li>
<li>Nothing condenses on a wall that is colder than the boiling point, and the air never cools the
vapour.</li>
</ul>
<h4>Source</h4>
<p>Izadi-Zamanabadi et al., <i>Evaporator unit as a benchmark for plug and play and fault tolerant
control</i>, 2012, equations 10 to 13, for the moving dry-out point and the superheat. The wall's heat
capacity and the spill are this library's additions.</p>
</html>"));
end Evaporator;
