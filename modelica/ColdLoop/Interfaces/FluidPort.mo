within ColdLoop.Interfaces;
connector FluidPort "A refrigerant pipe"
  Units.Pressure p "Absolute pressure";
  flow Units.MassFlowRate m_flow "Mass flow into the component";
  stream Units.SpecificEnthalpy h_outflow "Enthalpy of what leaves the component here";
  annotation (Icon(graphics = {
    Ellipse(extent = {{-100, -100}, {100, 100}}, fillColor = {42, 122, 185}, fillPattern = FillPattern.Solid)}));
end FluidPort;
