"""What `calibrate` knows of a store's logs, besides what it knows of the booster's."""

NOT_ESTIMATED = ("humidity",)  # it acts on the rack as more load, which is estimated anyway
