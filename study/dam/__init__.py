"""What acts at one dam besides floods: wind, slopes, and its gates and their controls."""
