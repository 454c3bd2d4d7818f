"""Files and other programs' results, read and written."""
