"""Tables as warehouse systems export them, read into messages.

`formats` gives a file's cells as text, `header` finds the columns, and `table` holds the rows under them. `numbers` and
`times` read cells. `stock`, `shift` and `totes` are the kinds of table. Only `options` and `source` may be imported
early: the others bring in Polars.
"""
