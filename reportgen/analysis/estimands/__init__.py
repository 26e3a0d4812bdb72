"""What is analysed of an input's cohort-by-period cells: each event time, and the overall effect."""
