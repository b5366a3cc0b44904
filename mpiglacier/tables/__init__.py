"""This package reads every table: beds, widths, surfaces, fronts, speeds and forcing.

`table.read_table` goes through five steps. It decodes the text, or turns a `workbook` into text.
It finds the header and the rows (`layout`), chooses the columns (`columns`), cuts out their cells
(`cells`, `wide`), and converts those to metres (`values`) and years (`times`).
"""
