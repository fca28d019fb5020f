"""What a survey is given: the list of its inputs, how each kind is read and followed, and its site tables."""
