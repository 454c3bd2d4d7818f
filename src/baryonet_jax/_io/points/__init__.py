"""A table's columns, as the parameters of a scan."""
