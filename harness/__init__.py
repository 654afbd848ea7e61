"""What tests and benchmarks share: flowgraph helpers, simulated links and long runs."""
