"""Problem files: YAML or JSON in, a request message out."""
