"""`spinlab serve`: listening, the frame socket, admitting tabs, health, and what is set for the process."""
