"""What all tabs share: threads, caches and limits."""
