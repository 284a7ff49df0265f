within ColdLoop.Interfaces;
partial model Vent "A way for refrigerant to leave the plant"
  FluidPort inlet "Where it is fitted"
    annotation (Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
  Units.MassFlowRate m_flow "Flow to the atmosphere";
  Units.Power H_flow "Enthalpy that goes with it";
  Units.Mass lost(start = 0, fixed = true) "Refrigerant lost so far";
equation
  inlet.m_flow = m_flow;
  inlet.h_outflow = 500e3;
  H_flow = m_flow*inStream(inlet.h_outflow);
  der(lost) = m_flow;
  annotation (Icon(graphics = {
    Line(points = {{-100, 0}, {90, 0}, {60, 20}, {60, -20}, {90, 0}}, color = {42, 122, 185}),
    Text(extent = {{-300, -105}, {300, -145}}, textString = "%name")}));
end Vent;
