within ColdLoop.Interfaces;
connector RealInput = input Real "A signal into a component";
