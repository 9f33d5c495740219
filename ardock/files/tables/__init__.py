"""Tables as people have them: delimited text and workbooks."""
