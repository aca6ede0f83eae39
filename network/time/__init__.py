"""Time: windows and their edges, the clock, and the period grid."""
