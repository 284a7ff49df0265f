within ColdLoop.Interfaces;
connector HeatPort "Contact with well-mixed air"
  Units.Temperature T "Air temperature";
  flow Units.Power Q_flow "Heat flow into the component";
  annotation (Icon(graphics = {
    Rectangle(extent = {{-100, -100}, {100, 100}}, fillColor = {192, 80, 77}, fillPattern = FillPattern.Solid)}));
end HeatPort;
