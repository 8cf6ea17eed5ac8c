"""A study: config, plan, tasks and the runner that spreads them over a cluster."""
