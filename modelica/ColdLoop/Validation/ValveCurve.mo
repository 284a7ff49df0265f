within ColdLoop.Validation;
model ValveCurve "An opening degree that rises from 0 to beyond fully open"
  Components.ValveCurve curve;
equation
  curve.command = time/1200;
end ValveCurve;
