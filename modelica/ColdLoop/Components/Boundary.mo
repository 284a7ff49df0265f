within ColdLoop.Components;
model Boundary "A reservoir that stands for the rest of a plant"
  parameter Units.Pressure p "Its pressure";
  parameter Units.SpecificEnthalpy h "Enthalpy of what it gives";
  Interfaces.FluidPort port "To the part that is modelled"
    annotation (Placement(transformation(extent = {{-10, -10}, {10, 10}})));
equation
  port.p = p;
  port.h_outflow = h;
  annotation (Icon(graphics = {
    Ellipse(extent = {{-80, -80}, {80, 80}}, fillColor = {205, 228, 242}, fillPattern = FillPattern.Solid),
    Text(extent = {{-300, -105}, {300, -145}}, textString = "%name")}));
end Boundary;
