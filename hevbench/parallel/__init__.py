"""Jobs on the local cores or on a cluster."""
