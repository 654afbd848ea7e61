"""From samples to packets, a file for each stage. `chain` shows the whole."""
