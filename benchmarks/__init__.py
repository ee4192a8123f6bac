"""Speed and memory, as ratios measured in one run on Apache Kafka. See docs/performance.md."""
