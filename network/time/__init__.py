"""Time: windows, dates, and the period grid."""
