"""The page: each tab's state, the views derived from it, and the threads that feed them."""
