"""Tables, whether they come as delimited text, as a workbook or as Parquet."""
