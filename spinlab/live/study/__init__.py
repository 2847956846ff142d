"""Many runs, planned and worked through on the page: lifetimes, scans and maps."""
