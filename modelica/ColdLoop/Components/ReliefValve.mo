within ColdLoop.Components;
model ReliefValve "A spring-loaded safety valve"
  extends Interfaces.Vent;
  parameter Units.Pressure p_set "Pressure at which it starts to lift";
  parameter Units.MassFlowRate capacity "Flow at full lift, 5 % above that pressure";
equation
  m_flow = capacity*Smooth.step((inlet.p/p_set - 1)/0.05);
  annotation (Icon(graphics = {
    Polygon(points = {{-70, 35}, {30, -35}, {30, 35}, {-70, -35}, {-70, 35}}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
    Line(points = {{-20, 0}, {-20, 30}, {-35, 45}, {-5, 60}, {-20, 75}})}));
end ReliefValve;
