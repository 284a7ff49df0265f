model Planted "Weaknesses in closed form, so that the share of the ranges that each fills is known"
  parameter Real a = 0;
  parameter Real b = 0;
  parameter Real c = 0;
  parameter Real d = 0;
  parameter Real e = 0;
  parameter Real f = 0 "Matters to none";
  input Real u(start = 0);
  output Real x(start = 0, fixed = true);
  output Real corner "Four things have to be bad at once";
  output Real resonance "Lightly damped, and driven hard at its own frequency";
  output Real pocket "A peak inside the ranges";
  output Real needle "A narrow peak, beside a broad slope that leads away from it";
equation
  der(x) = u - x;
  corner = (1 + a)*(1 + 0.5*b)/((1 + c)*(1 + 0.7*d));
  resonance = (0.5 + a)/sqrt((1 - (0.3 + 2*b)^2/(0.6 + c))^2 + (0.15 + 0.6*d)^2);
  pocket = exp(-((a - 0.72)^2 + (c - 0.36)^2 + (e - 0.58)^2)/0.12);
  needle = max(0.8*a*b, 1/(1 + ((a - 0.25)^2 + (c - 0.6)^2)/0.012));
end Planted;
