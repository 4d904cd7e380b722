"""When to inspect, replace and renew, and which jobs to do together."""
