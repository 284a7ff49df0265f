"""The diagnosis of `handling`, after Basseville and Nikiforov, *Detection of Abrupt Changes*."""
