"""What any booster obeys, as equations that are linear in sizes which are learnt on the way.

Flows count in units of the MT compressors' capacity, so that no data sheet is needed.
"""
