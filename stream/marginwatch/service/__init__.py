"""What the long-running processes share: guarded HTTP, health checks and logs."""
