"""From a config to its policy and strategies."""
