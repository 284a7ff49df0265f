within ColdLoop.Media;
package CO2 "Carbon dioxide from 7 to 140 bar, fitted to CoolProp"
end CO2;
