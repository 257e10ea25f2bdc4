"""The database: its tables, its sessions, and the queue of runs."""
