"""From YAML, words and keywords to one resolved config, and its design points."""
