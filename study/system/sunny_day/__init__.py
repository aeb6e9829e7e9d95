"""Failures on days with no storm, such as by earthquake or landslide. Settings and tables call these 'other days'."""
