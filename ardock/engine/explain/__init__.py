"""The automatic analysis: treat the record, test every path, grade the links, and fit a model."""
