within ColdLoop.Interfaces;
connector HeatPort "Contact with well-mixed air"
  Units.Temperature T "Air temperature";
  flow Units.Power Q_flow "Heat flow into the component";
end HeatPort;
