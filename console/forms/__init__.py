"""Forms: their fields, how they are checked and sent, and the wording of refusals."""
