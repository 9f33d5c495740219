"""What a run writes, and reads back: keys, models, results and exports."""
