within ColdLoop.Validation;
package BaseClasses "Boundary conditions for the validation models"
end BaseClasses;
