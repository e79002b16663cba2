"""A run's folder, lock and up-to-date test, and how its steps are started."""
