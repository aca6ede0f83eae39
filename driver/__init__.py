"""A compiler for multiproduct pipeline schedules."""
