within ColdLoop;
package Validation "Small models that the tests hold against known answers"
end Validation;
