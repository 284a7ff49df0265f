within ColdLoop.Interfaces;
partial model Vent "A way for refrigerant to leave the plant"
  FluidPort inlet "Where it is fitted";
  Units.MassFlowRate m_flow "Flow to the atmosphere";
  Units.Power H_flow "Enthalpy that goes with it";
  Units.Mass lost(start = 0, fixed = true) "Refrigerant lost so far";
equation
  inlet.m_flow = m_flow;
  inlet.h_outflow = 500e3;
  H_flow = m_flow*inStream(inlet.h_outflow);
  der(lost) = m_flow;
end Vent;
