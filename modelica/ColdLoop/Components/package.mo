within ColdLoop;
package Components "The parts of a refrigeration plant"
end Components;
