from driver import browse, chromium  # noqa: F401 (fixtures)
