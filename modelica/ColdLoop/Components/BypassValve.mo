within ColdLoop.Components;
model BypassValve "A three-way valve that leads hot gas round the gas cooler"
  Interfaces.FluidPort inlet "From the compressors";
  Interfaces.FluidPort toCooler "To the gas cooler";
  Interfaces.FluidPort fromCooler "From the gas cooler";
  Interfaces.FluidPort outlet "To the high-pressure valve";
  Interfaces.RealInput opening(unit = "1") "Share of the outlet flow that is hot gas";
  Units.MassFlowRate m_flow "Flow round the gas cooler";
  Units.SpecificEnthalpy h_out "Enthalpy after mixing";
protected
  Units.Fraction share "The opening, within its stops";
equation
  share = min(max(opening, 0), 1);
  m_flow = -share*outlet.m_flow;
  inlet.m_flow + toCooler.m_flow = m_flow;
  fromCooler.m_flow + outlet.m_flow = -m_flow;
  inlet.p = toCooler.p;
  outlet.p = fromCooler.p;
  h_out = share*inStream(inlet.h_outflow) + (1 - share)*inStream(fromCooler.h_outflow);
  outlet.h_outflow = h_out;
  toCooler.h_outflow = inStream(inlet.h_outflow);
  inlet.h_outflow = inStream(toCooler.h_outflow);
  fromCooler.h_outflow = inStream(outlet.h_outflow);
  annotation (Documentation(info="<html>
<p>Equation 3.32 of Pinter, Fault-Diagnosis for Control of Supermarket Refrigeration Systems,
2019.</p>
</html>"));
end BypassValve;
