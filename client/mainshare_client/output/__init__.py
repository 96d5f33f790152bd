"""Writing results as CSV, xlsx and GIS files. `tables.write_table` is the way in, and chooses the format."""
