"""What all readers and writers share: text, numerals and the wording of faults."""
