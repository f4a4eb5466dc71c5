"""What is measured of a ranking and, apart from that, how it is worded."""
