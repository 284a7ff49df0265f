within ColdLoop.Interfaces;
partial model FlowThrough "A component that stores nothing and passes refrigerant one way"
  FluidPort inlet "Upstream side";
  FluidPort outlet "Downstream side";
  Units.MassFlowRate m_flow "Mass flow from inlet to outlet";
  Units.SpecificEnthalpy h_in "Inlet enthalpy";
  Units.SpecificEnthalpy h_out "Outlet enthalpy";
equation
  inlet.m_flow = m_flow;
  outlet.m_flow = -m_flow;
  h_in = inStream(inlet.h_outflow);
  outlet.h_outflow = h_out;
  inlet.h_outflow = inStream(outlet.h_outflow);
end FlowThrough;
