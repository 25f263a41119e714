"""The join on a laptop: the self-join, dictionary learning and discords."""
