"""How a series has done, and why: its returns, its risk, and each company's part."""
