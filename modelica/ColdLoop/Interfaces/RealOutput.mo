within ColdLoop.Interfaces;
connector RealOutput = output Real "A signal out of a component";
