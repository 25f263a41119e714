"""Files of text, over the grammar in `edgelex.text.table`.

Here is what needs the whole file: its passes, workbooks, JSON documents, and loggers' tables.
"""
