"""Tables as loggers, spreadsheets and weather services write them.

A file is cut into cells (`sources`), under a header (`layout`, `sheet`). The columns of the time
(`time_columns`, `notation`) and of the signals (`signals`) are found from the first rows. `intake`
then stores every row as numbers, and `timeline` hands them out in order of time.
"""
