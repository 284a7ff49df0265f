within ColdLoop.Interfaces;
connector RealOutput = output Real "A signal out of a component"
  annotation (Icon(graphics = {
    Polygon(points = {{-100, 100}, {100, 0}, {-100, -100}, {-100, 100}}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid)}));
