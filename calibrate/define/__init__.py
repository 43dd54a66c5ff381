"""What a user asks for, checked into one frozen definition."""
