"""What `calibrate` knows of a store's logs, besides what it knows of the booster's."""

NOT_ESTIMATED = ("humidity",)  # the rack feels it as more load, which is estimated anyway
