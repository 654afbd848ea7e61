"""Other links on the same radio paths, each tuned for each path, beside ours with no tuning."""
