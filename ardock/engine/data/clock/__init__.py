"""From the times of rows, in a file or a frame, to an even grid."""
