"""What all Monte Carlo engines share: random streams, threads and intervals."""
