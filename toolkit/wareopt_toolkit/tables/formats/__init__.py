"""From bytes or frames to cells of text: archives, delimited text, workbooks and Parquet."""
