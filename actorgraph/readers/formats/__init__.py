"""One reader for each kind of source. Each gives chunks of columns, not yet interpreted."""
