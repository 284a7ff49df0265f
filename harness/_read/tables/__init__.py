"""Tables as loggers, spreadsheets and weather services write them.

A file is cut into cells (`sources`), under a header (`layout`, `sheet`). The columns of the time
(`time_columns`, `notation`) and of the signals (`signals`, `quality`, `channels`) are found from
the first rows. `intake` then stores every row as numbers, and `timeline` yields them in order of time.

The parsers of pandas and dateutil misread some loggers' stamps in silence, and `csv.Sniffer` fails
under title rows. A data frame would also hold the whole log in memory.
"""
