"""Time series, and the calendars of their labels."""
