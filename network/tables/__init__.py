"""Spreadsheets, read as people save them."""
