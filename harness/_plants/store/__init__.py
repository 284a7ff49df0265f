"""A supermarket: the booster with cabinets that cycle and compressors that stage."""
