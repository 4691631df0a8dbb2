"""The facts as the rules see them: their versions, exchange rates and taxes."""
