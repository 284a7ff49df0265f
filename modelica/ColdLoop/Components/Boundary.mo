within ColdLoop.Components;
model Boundary "A reservoir that stands for the rest of a plant"
  parameter Units.Pressure p "Its pressure";
  parameter Units.SpecificEnthalpy h "Enthalpy of what it gives";
  Interfaces.FluidPort port "To the part that is modelled";
equation
  port.p = p;
  port.h_outflow = h;
end Boundary;
