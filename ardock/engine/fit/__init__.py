"""From a fit's specification to its model."""
