"""Results as people see them: terminal tables and graphs, figures and the report."""
