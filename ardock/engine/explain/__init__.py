"""What drives what: treat the record, test every path, and say what could have faked one."""
