within ColdLoop.Components;
model ReliefValve "A spring-loaded safety valve"
  extends Interfaces.Vent;
  parameter Units.Pressure p_set "Pressure at which it starts to lift";
  parameter Units.MassFlowRate capacity "Flow at full lift, 5 % above that pressure";
equation
  m_flow = capacity*Smooth.step((inlet.p/p_set - 1)/0.05);
end ReliefValve;
