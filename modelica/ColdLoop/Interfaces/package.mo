within ColdLoop;
package Interfaces "Connectors and base classes"
end Interfaces;
