"""Array types, errors, size limits, jobs and tracing."""
