"""What a record holds beside its dynamics: drift, cycles, steps and unit roots."""
