"""Tables as loggers, spreadsheets and weather services write them."""
