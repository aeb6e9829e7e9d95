"""The methods pages of the manual, whose summaries and references the report prints."""
