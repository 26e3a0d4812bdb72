"""What results.json holds, and opening a stored one."""
