"""The scenarios and claims of Das and Gupta, and their reproduction."""
