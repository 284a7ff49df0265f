within ColdLoop.Validation;
model DataSheet "Every term of a transcritical sheet, inside its range and beyond its highest pressure"
  parameter Real data[27] = {
    0.5, 0.012, -2e-3, 1e-4, -1e-5, 2e-6, 1e-6, -1e-7, 1e-8, -1e-9,
    -8e3, -500, 400, -7, 8, -1.5, -0.03, 0.02, -0.01, 3e-3,
    20e5, 35e5, 74e5, 120e5, 10, 0, 5e-3};
  Components.DataSheet inside(
    data = data, transcritical = true, clearance = 0.1, p_in = 26.5e5, p_out = 90e5, weight = 1);
  Components.DataSheet outside(
    data = data, transcritical = true, clearance = 0.1, p_in = 26.5e5, p_out = 135e5, weight = 1);
end DataSheet;
