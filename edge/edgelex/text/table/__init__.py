"""The one grammar of samples as text, under files and live feeds alike. No I/O and no clock.

`lines` turns bytes into lines, and `layout` judges the first of them. Either they are a table,
whose cells `dialect`, `header` and `exports` explain, or each value carries its name: `labels`
reads such a line, and `records` gathers the lines of one sample. `rows` then parses any number of
lines, and `axis` and `timing` turn a column of times into a rate and gaps.
"""
