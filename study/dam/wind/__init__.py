"""Wind on a reservoir: set-up, waves and run-up."""
