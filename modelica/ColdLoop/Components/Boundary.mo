within ColdLoop.Components;
model Boundary "A reservoir that stands for the rest of a plant"
  parameter Units.Pressure p "Its pressure";
  parameter Units.SpecificEnthalpy h "Enthalpy of what it gives";
  Interfaces.FluidPort port "To the part that is modelled"
    annotation (Placement(transformation(extent = {{-10, -10}, {10, 10}})));
equation
  port.p = p;
  port.h_outflow = h;
  annotation (
    Icon(graphics = {
      Ellipse(extent = {{-80, -80}, {80, 80}}, fillColor = {205, 228, 242}, fillPattern = FillPattern.Solid),
      Text(extent = {{-300, -105}, {300, -145}}, textString = "%name")}),
    Documentation(info="<html>
<p>An infinite reservoir, which fixes the pressure at its port and takes or gives any flow.</p>
<h4>Equations</h4>
<pre>
port.p = p
port.h_outflow = h
</pre>
<h4>Assumptions</h4>
<ul>
<li>What flows in does not change its state.</li>
</ul>
<h4>Source</h4>
<p>A boundary condition, with no physics of its own.</p>
</html>"));
end Boundary;
