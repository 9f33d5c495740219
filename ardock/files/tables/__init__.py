"""Text and worksheets to a table: lines, cells, the header, and columns."""
