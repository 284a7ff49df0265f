package ColdLoop "CO2 refrigeration plants for closed-loop tests of fault handling"
  annotation (Documentation(info="<html>
<p>The package needs no other library, and keeps to the subset of Modelica that both of coldloop's
exporters accept: no events, no arrays in functions, and equations that are linear in their
unknowns. Refrigerant connections are one to one; flows meet in a vessel or a junction.</p>
</html>"));
end ColdLoop;
