within ColdLoop.Components;
model Distributor "A line branching"
  parameter Integer n "Number of outlets";
  Interfaces.FluidPort inlet "The whole flow";
  Interfaces.FluidPort outlets[n] "One for each branch";
equation
  inlet.m_flow = -sum(outlets[i].m_flow for i in 1:n);
  inlet.h_outflow = inStream(outlets[1].h_outflow);
  for i in 1:n loop
    outlets[i].p = inlet.p;
    outlets[i].h_outflow = inStream(inlet.h_outflow);
  end for;
end Distributor;
