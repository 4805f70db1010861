"""A forecasting model on arrays: its parts, their estimation, and its forecasts."""
