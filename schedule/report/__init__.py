"""What people read: text, workbooks and pages."""
