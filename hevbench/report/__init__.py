"""A board for people and their tools: files, TensorBoard events and the HTML page."""
