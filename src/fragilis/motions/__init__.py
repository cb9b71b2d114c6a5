"""Ground motions: records, their readers, processing, and generators."""
