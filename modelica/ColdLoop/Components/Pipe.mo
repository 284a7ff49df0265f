within ColdLoop.Components;
model Pipe "A line with friction"
  extends Interfaces.FlowThrough;
  parameter Units.Pressure dp_rated "Pressure drop at the rated flow and density";
  parameter Units.MassFlowRate m_rated "Rated flow";
  parameter Units.Density rho_rated "Rated density";
  constant Units.Time t_fill = 5 "Time in which the pressure drop follows the flow";
  input Units.SpecificEnthalpy gain = 0 "Enthalpy gained on the way";
  input Units.Fraction blockage = 0 "Share of the flow area that is lost";
  Units.Pressure dp(start = 0, fixed = true, nominal = 1e7) "Pressure drop";
equation
  inlet.p - outlet.p = dp;
  t_fill*der(dp) + dp = dp_rated*(m_flow/(m_rated*(1 - blockage)))^2
    *rho_rated/Media.CO2.density_ph(inlet.p, h_in);
  h_out = h_in + gain;
  annotation (
    Icon(graphics = {
      Rectangle(extent = {{-80, -20}, {80, 20}}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid)}),
    Documentation(info="<html>
<p>It stores nothing: its volume belongs to the vessel at one end. The lag of the pressure drop stands for
the filling of the line, and leaves no loop to solve.</p>
</html>"));
end Pipe;
