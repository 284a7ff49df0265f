within ColdLoop;
package Units "SI types"
end Units;
