"""Seeded faults on real workers and real Kafka. `python -m tests.faults` is the long run."""
