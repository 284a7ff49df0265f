within ColdLoop;
package Plants "Whole plants, each exported as an FMU"
end Plants;
