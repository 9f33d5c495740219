"""Transfer models with ARIMA noise."""
