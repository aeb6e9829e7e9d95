"""The desktop window, built on Qt."""
