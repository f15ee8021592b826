"""Tables as warehouse systems export them, read into messages.

`sheets` gives a file's cells as text, `header` finds the columns, `numbers` and `times` read them, and each kind of
table has a module of its own. Only `options` may be imported early: the others bring in Polars.
"""
