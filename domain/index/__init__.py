"""The index aggregate: its events, and the state that they fold into."""
