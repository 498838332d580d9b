"""Reads XLSX workbooks: their XML, their formulas, and the sheet that holds the table."""
