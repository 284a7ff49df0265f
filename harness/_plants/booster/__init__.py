"""The transcritical booster of Pintér (2019)."""
