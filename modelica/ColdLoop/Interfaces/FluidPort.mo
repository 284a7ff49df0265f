within ColdLoop.Interfaces;
connector FluidPort "A refrigerant pipe"
  Units.Pressure p "Absolute pressure";
  flow Units.MassFlowRate m_flow "Mass flow into the component";
  stream Units.SpecificEnthalpy h_outflow "Enthalpy of what leaves the component here";
end FluidPort;
