within ColdLoop.Validation.BaseClasses;
model FlowSource "A given flow of refrigerant, at any pressure"
  parameter Units.SpecificEnthalpy h = 400e3 "Enthalpy of what it gives";
  input Units.MassFlowRate m_flow "Flow that it gives; negative to draw";
  Interfaces.FluidPort port "To the component under test";
equation
  port.m_flow = -m_flow;
  port.h_outflow = h;
end FlowSource;
