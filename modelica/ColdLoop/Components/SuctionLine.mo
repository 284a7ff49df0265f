within ColdLoop.Components;
model SuctionLine "A pipe that the shop warms"
  extends Pipe(gain = cp*(T_shop - Media.CO2.temperature_ph(outlet.p, h_in))*UA/(UA + cp*m_flow + 1e-9));
  parameter Units.ThermalConductance UA "Conductance from the shop";
  parameter Units.Temperature T_shop "Temperature of the shop";
  constant Units.SpecificHeatCapacity cp = 1000 "Of superheated vapour, at the least";
  Units.Power Q = m_flow*gain "Heat from the shop";
end SuctionLine;
