"""What the compiled searches of both time models share."""
