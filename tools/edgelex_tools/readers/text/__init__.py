"""Tables of numbers, as people, loggers and spreadsheets save them.

`lines` decodes the file. From its first lines, `dialect` finds how cells are separated, `exports`
knows particular devices, and `layout` finds the header and what each column is. `rows` parses
the body, `timing` turns a time column into a rate and gaps, and `table` puts them together.
"""
