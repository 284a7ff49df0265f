within ColdLoop;
package Validation "Small models that the tests hold against known answers"
  annotation (Documentation(info="<html>
<p>Each model but <code>Properties</code> puts the component of the same name between fixed boundary
conditions. <code>tests/harness/test_components.py</code> runs them together for 2000 s, and compares
them with hand calculations and CoolProp. That checks the code against its equations, and not against a
measured plant.</p>
</html>"));
end Validation;
