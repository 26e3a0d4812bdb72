"""Text that any format can render: our words, the user's words, numbers and mathematics."""
