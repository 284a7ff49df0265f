within ColdLoop.Components;
model Junction "Two discharge lines joining"
  Interfaces.FluidPort main "The line whose enthalpy holds when nothing flows";
  Interfaces.FluidPort branch "The other line";
  Interfaces.FluidPort outlet "The mixed flow";
equation
  main.p = outlet.p;
  branch.p = outlet.p;
  main.m_flow + branch.m_flow + outlet.m_flow = 0;
  outlet.h_outflow = inStream(main.h_outflow) + branch.m_flow/max(-outlet.m_flow, 1e-9)
    *(inStream(branch.h_outflow) - inStream(main.h_outflow));
  main.h_outflow = inStream(outlet.h_outflow);
  branch.h_outflow = inStream(outlet.h_outflow);
end Junction;
