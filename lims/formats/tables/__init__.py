"""The cells, headings and layouts of any spreadsheet."""
