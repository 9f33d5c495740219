"""From a table of any format to a recording: trials, time, layout, grid and channels."""
