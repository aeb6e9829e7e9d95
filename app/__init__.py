"""The user interfaces: the command line and the desktop window."""
