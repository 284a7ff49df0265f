within ColdLoop;
package Smooth "Limits without corners, which keep the solver's steps long"
end Smooth;
