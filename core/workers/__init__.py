"""Many sites at once: in threads, in processes or on a cluster."""
